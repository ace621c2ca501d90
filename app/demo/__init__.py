"""`groundtruth demo`: a simulated fleet, with a past, a plan and a fault."""
