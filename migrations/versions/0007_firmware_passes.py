"""How far each pass took a firmware transfer."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("firmware_transfers", sa.Column("passes", sa.JSON(), nullable=True))
