/* A complementary filter: the gyro turns the attitude, and the field and the Sun pull it toward their models.
 *
 *     cc -shared -fPIC -O2 -o complementary.so complementary.c -lm
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "groundtruth_estimator.h"

#ifndef GAIN_PER_S
#define GAIN_PER_S 0.05
#endif

static void cross(const double a[3], const double b[3], double out[3]) {
    for (int k = 0; k < 3; k++) out[k] = a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3];
}

static double dot(const double a[3], const double b[3]) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

/* Turns q at a rate in the body frame for a time. */
static void turn(double q[4], const double rate_rad_s[3], double step_s) {
    double speed = sqrt(dot(rate_rad_s, rate_rad_s)), across[3];
    if (!(speed > 0.0)) return;
    double c = cos(speed * step_s / 2), s = sin(speed * step_s / 2) / speed, w = q[0];
    cross(q + 1, rate_rad_s, across);
    q[0] = c * w - s * dot(q + 1, rate_rad_s);
    for (int k = 0; k < 3; k++) q[k + 1] = c * q[k + 1] + s * (w * rate_rad_s[k] + across[k]);
}

/* Adds the rate that brings the model, as the body would see it, toward the reading. */
static void pull(const double q[4], const double reading[3], const double model_gcrs[3], double rate_rad_s[3]) {
    double lengths = sqrt(dot(reading, reading) * dot(model_gcrs, model_gcrs));
    double once[3], twice[3], expected[3], error[3];
    if (!(lengths > 0.0)) return;
    cross(q + 1, model_gcrs, once);
    cross(q + 1, once, twice);
    for (int k = 0; k < 3; k++) expected[k] = model_gcrs[k] - 2 * q[0] * once[k] + 2 * twice[k];
    cross(reading, expected, error);
    for (int k = 0; k < 3; k++) rate_rad_s[k] += GAIN_PER_S * error[k] / lengths;
}

void *groundtruth_start(const double q[4]) {
    double *attitude = malloc(4 * sizeof *attitude);
    return attitude ? memcpy(attitude, q, 4 * sizeof *attitude) : NULL;
}

int groundtruth_step(void *state, const groundtruth_input *input, double q[4]) {
    double *attitude = state, correction_rad_s[3] = {0};
    if (!attitude) return 1;
    turn(attitude, input->rate_rad_s, input->step_s);
    pull(attitude, input->field_nt, input->field_gcrs_nt, correction_rad_s);
    pull(attitude, input->sun, input->sun_gcrs, correction_rad_s);
    turn(attitude, correction_rad_s, input->step_s);
    memcpy(q, attitude, 4 * sizeof *attitude);
    return 0;
}

void groundtruth_stop(void *state) { free(state); }
