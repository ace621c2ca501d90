"""A drafted fix, replayed on the telemetry that called for it."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

WHOLE = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "fix_trials",
        sa.Column("id", WHOLE, primary_key=True),
        sa.Column("sequence_id", WHOLE, sa.ForeignKey("command_sequences.id"), nullable=False, unique=True),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column(
            "validation_id", WHOLE, sa.ForeignKey("validations.id", ondelete="SET NULL"), nullable=True
        ),
        sa.Column("result", sa.JSON(), nullable=True),
        sa.Column("table_ids", sa.JSON(), nullable=False),
        sa.Column("start_tai_s", sa.Double(), nullable=True),
        sa.Column("end_tai_s", sa.Double(), nullable=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("job_id", WHOLE, sa.ForeignKey("jobs.id", ondelete="SET NULL"), nullable=True, index=True),
        sa.Column("refusal", sa.Text(), nullable=True),
    )
