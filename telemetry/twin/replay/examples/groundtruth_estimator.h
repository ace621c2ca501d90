/* The three functions through which Groundtruth replays a team's own attitude estimator.
 * Build them into a shared library, and give that to `groundtruth validate --estimator`. */
#ifndef GROUNDTRUTH_ESTIMATOR_H
#define GROUNDTRUTH_ESTIMATOR_H

#ifdef __cplusplus
extern "C" {
#endif

/* What is known at one time tag. All three parts of a missing vector are NaN.
 * A later version may append fields, so a library that is built now will still fit. */
typedef struct {
    double unix_s, step_s;                     /* the time tag, and how long after the last one it is */
    double field_nt[3], sun[3], rate_rad_s[3]; /* magnetometer, Sun vector and gyro: calibrated, body axes */
    double dipole_am2[3];                      /* what the coils were told to make */
    double r_gcrs_km[3], v_gcrs_km_s[3];       /* by the onboard elements if known, else by the ground's */
    double field_gcrs_nt[3], sun_gcrs[3];      /* IGRF and the unit vector to the Sun, at that position */
} groundtruth_input;

/* Every q is a Hamilton quaternion {w, x, y, z} that takes a vector from the body to GCRS. */

/* Begins an unbroken stretch of telemetry at its first downlinked attitude. The result is passed back as `state`. */
void *groundtruth_start(const double q[4]);
/* Takes in the next row. Write the attitude to q and return 0, or return anything else if there is none. */
int groundtruth_step(void *state, const groundtruth_input *input, double q[4]);
/* Ends the stretch. Free the state here. */
void groundtruth_stop(void *state);

#ifdef __cplusplus
}
#endif
#endif
