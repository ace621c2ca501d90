"""The small series that the console plots without opening a whole result."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("validations", sa.Column("minute_counts", sa.LargeBinary(), nullable=True))
    op.add_column("calibrations", sa.Column("errors", sa.JSON(), nullable=True))
