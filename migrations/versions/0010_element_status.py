"""Element sets that are held or withdrawn. Those already there stay in use."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("element_sets", sa.Column("status", sa.String(40), nullable=False, server_default="in_use"))
    op.add_column("element_sets", sa.Column("decided_at", sa.DateTime(), nullable=True))
    op.add_column("element_sets", sa.Column("decided_by", sa.Text(), nullable=True))
    op.add_column("element_sets", sa.Column("reason", sa.Text(), nullable=True))
