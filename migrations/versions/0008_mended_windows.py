"""When the attitude of an invalid window became valid again."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("validations", sa.Column("mended_tai_s", sa.Double(), nullable=True))
