"""What the terminal tells a visitor."""

from app.cli.terminal import paragraph, say
from app.demo.fleet import FAULTY, IMAGER, SPINNER
from app.demo.setup import DIRECTOR, OPERATOR, Demo


def print_tour(demo: Demo, address: str) -> None:
    say()
    say("SIMULATED: three virtual satellites, always in contact. Open this link:", bold=True)
    say()
    say(f"    {address}/login?link={demo.login_secrets[DIRECTOR]}")
    say()
    stops = (
        f"Find the fault. {FAULTY} has an alarm. Its Attitude tab says why, and drafts the fix. "
        "Approve that, and the attitude is valid again within a few minutes.",
        f"Approve the plan, under Plans, within 20 minutes. {IMAGER} then takes its first image "
        f"at {demo.first_image_at:%H:%M} UTC.",
        f"Send a command from the Commanding tab of {SPINNER}, and watch it verify.",
        f"Send the sample image from the Firmware tab of {FAULTY}. Activating it needs a second person, "
        "whose link is for a private window:",
    )
    for number, stop in enumerate(stops, 1):
        paragraph(stop, lead=f" {number}. ")
    say()
    say(f"    {address}/login?link={demo.login_secrets[OPERATOR]}")
    say()
    say("Both links work for as long as the demo runs. Ctrl-C stops it and deletes its data.")
