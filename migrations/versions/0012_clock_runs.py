"""Ground times and runs of the onboard clock. What is already stored keeps its own times as ground times."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.add_column("decodings", sa.Column("tracker_json", sa.Text(), nullable=True))
    op.add_column("uplink_states", sa.Column("tracker_json", sa.Text(), nullable=True))

    op.add_column("chunks", sa.Column("first_ground_tai_s", sa.Double(), nullable=True))
    op.add_column("chunks", sa.Column("last_ground_tai_s", sa.Double(), nullable=True))
    op.execute("UPDATE chunks SET first_ground_tai_s = start_tai_s, last_ground_tai_s = end_tai_s")
    op.create_index(
        op.f("ix_chunks_stream_id_last_ground_tai_s"), "chunks", ["stream_id", "last_ground_tai_s"]
    )

    op.add_column("validations", sa.Column("ground_tai_s", sa.Double(), nullable=True))
    op.add_column("validations", sa.Column("clock_lead_s", sa.Double(), nullable=True))
    op.add_column("validations", sa.Column("last_run_counts", sa.LargeBinary(), nullable=True))
    op.add_column("validations", sa.Column("alarmed_at", sa.DateTime(), nullable=True))
    op.execute("UPDATE validations SET ground_tai_s = start_tai_s WHERE window_number IS NOT NULL")
    op.execute("UPDATE validations SET alarmed_at = finished_at WHERE lower(verdict) = 'invalid'")
    op.create_index(
        op.f("ix_validations_spacecraft_id_ground_tai_s"), "validations", ["spacecraft_id", "ground_tai_s"]
    )
