"""What an approval covered beside the bytes, and the waiver of a sequence's checks."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("commands", sa.Column("concerns_json", sa.JSON(), nullable=True))
    op.add_column("command_sequences", sa.Column("waiver", sa.Text(), nullable=True))
