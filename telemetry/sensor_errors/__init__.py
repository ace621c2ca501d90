"""How a healthy sensor departs from the truth: the one model that the twin and calibration share."""
