"""Where each released name that has moved is now. `onboard_models.forwarding` keeps the old ones working.

A module is written `package.module`, and takes its submodules along. A name in one is `package.module:name`.
The left side is spelt as it was released, and the right side as it is today.
"""

MOVED: dict[str, str] = {
    "app.accounts.credentials:Caller": "app.callers:Caller",
    "app.accounts.models:CredentialKind": "app.callers:CredentialKind",
    "app.accounts.roles": "app.callers",
    "app.api.application": "app.server.application",
    "app.api.errors": "app.server.errors",
    "app.api.gate": "app.server.gate",
    "app.api.gate:SESSION_COOKIE": "app.api.credentials:SESSION_COOKIE",
    "app.api.gate:SIDS_PATH": "app.api.credentials:SIDS_PATH",
    "app.api.rates": "app.server.rates",
    "app.api.server": "app.server.serving",
    "app.archive.intake:tell_twin": "app.validation.archive_changes:validate_signals",
    "app.archive.overview:latest_values": "app.overview.latest_values:latest_values",
    "app.archive.routes:list_latest_values": "app.overview.latest_values:list_latest_values",
    "app.cli.output_files:open_output": "app.atomic_files:open_output",
    "app.cli.output_files:write_output": "app.atomic_files:write_output",
    "app.database.schema": "app.schema",
    "app.demo.tour": "app.cli.demo_tour",
    "app.fixes.remedies:true_span_tai_s": "app.validation.finding_times:true_span_tai_s",
    "app.jobs.broker": "app.workers.broker",
    "app.jobs.catalog": "app.workers.catalog",
    "app.jobs.catalog:PERIODS_S": "app.jobs.schedules:PERIODS_S",
    "app.jobs.execution": "app.workers.execution",
    "app.jobs.runner": "app.workers.runner",
    "app.links.keys": "app.commanding.keys",
    "app.links.kiss_tcp": "app.transports.kiss_tcp",
    "app.links.link": "app.transports.link",
    "app.links.transports": "app.transports.addresses",
    "app.links.udp": "app.transports.udp",
    "app.links.wire": "app.commanding.wire",
    "app.monitoring.pulse": "app.heartbeat",
    "app.monitoring.pulse:clear_pulse": "app.heartbeat:clear_heartbeat",
    "app.monitoring.pulse:pulse": "app.heartbeat:record_heartbeat",
    "app.spacecraft.routes:Bundled": "app.commanding.mission_routes:Bundled",
    "app.spacecraft.routes:MAX_MISSION_MB": "app.commanding.mission_routes:MAX_MISSION_MB",
    "app.spacecraft.routes:add_spacecraft": "app.commanding.mission_routes:add_spacecraft",
    "app.spacecraft.routes:revise_mission": "app.commanding.mission_routes:revise_mission",
}
