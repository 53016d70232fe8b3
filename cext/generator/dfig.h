/* One Kalman step of a doubly fed induction generator whose parameters and fault are part of its state.
 *
 * The Γ circuit, in a frame that turns with the grid. Time is in radians of the grid, and impedance in stator
 * reactances, so that fluxes, currents and voltages share one unit:
 *
 *     i_r = (ψ_r − ψ_s) / leakage        ψ_s' = v_s − r_s·i_s − j·frame_speed·ψ_s
 *     i_s = ψ_s − i_r                    ψ_r' = v_r − r_r·i_r − j·slip·ψ_r
 */
#ifndef EDGE_PF_DFIG_H
#define EDGE_PF_DFIG_H

#include <math.h>
#include <string.h>

#include "simd.h"

/* The state. Every entry after the fluxes is a deviation from the data sheet, so zero is the nominal machine. */
enum {
    STATOR_FLUX = 0, /* d, q */
    ROTOR_FLUX = 2,
    MAGNETISING = 4, /* of 1 / stator inductance */
    COUPLING,        /* of mutual / stator inductance */
    LEAKAGE,         /* of leakage */
    STATOR_HEAT,     /* of resistance */
    ROTOR_HEAT,
    IRON_LOSS,     /* as a share of the magnetising current */
    CALIBRATION,   /* gain of the rotor's current sensors, against the stator's */
    ENCODER_ANGLE, /* radians */
    FAULT,         /* four coefficients: see sense() */
    STATES = FAULT + 4,
    CURRENTS = 4
};

/* The operating point, on which the parameters act: see follow(). */
enum { HELD_STATOR_CURRENT, HELD_ROTOR_CURRENT, HELD_FLUX, HELD_VOLTAGE, HELD_SLIP, HELD };

/* Sums over steps: of each residual in standard deviations, of their squares, and of the share of each predicted
 * variance that comes from the state and not from the sensor. */
enum { SQUARES = CURRENTS, FREEDOM, TALLIES };

enum { HEALTHY, ROTOR_SHORT, SENSOR_BIAS, SENSOR_GAIN };

/* A squared residual beyond this many variances is an outlier: its pull is capped and its cost grows only as a log. */
#define DFIG_GATE 16.0

/* Not C's complex type, whose product calls the library to sort out infinities. */
typedef struct {
    double d, q;
} Vector;

typedef struct {
    int hypothesis;
    double leakage, stator_damping, rotor_damping;
} Circuit;

typedef struct {
    Vector voltage[2]; /* stator, rotor: the mean over the step */
    double frame_speed, slip, duration;
    double flux_variance[2]; /* what the step adds to each axis of each flux */
    double play[HELD];       /* how far noise alone moves each part of the operating point */
    Vector axis[3];          /* where the d axis of the input, phase a of the stator and that of the rotor point */
} Step;

typedef struct {
    double mean[STATES];
    double covariance[STATES][STATES];
    Vector held[HELD];
    int winding, axis; /* where a sensor fault sits */
} Belief;

/* A vector that depends on the state, and its derivative by each entry. */
typedef struct {
    Vector value;
    double d[STATES], q[STATES];
} Linearised;

INLINE Vector plus(Vector a, Vector b) { return (Vector){a.d + b.d, a.q + b.q}; }
INLINE Vector scaled(double by, Vector a) { return (Vector){by * a.d, by * a.q}; }
INLINE Vector turned(Vector a) { return (Vector){-a.q, a.d}; }
INLINE Vector mirrored(Vector a) { return (Vector){a.d, -a.q}; }
INLINE Vector times(Vector a, Vector b) { return (Vector){a.d * b.d - a.q * b.q, a.d * b.q + a.q * b.d}; }
INLINE Vector flux_at(const double *x, int flux) { return (Vector){x[flux], x[flux + 1]}; }

INLINE void add_slope(Linearised *to, int entry, Vector slope) {
    to->d[entry] += slope.d;
    to->q[entry] += slope.q;
}

/* to += factor · flux, where the flux is two entries of the state */
INLINE void add_flux(Linearised *to, Vector factor, const double *mean, int flux) {
    to->value = plus(to->value, times(factor, flux_at(mean, flux)));
    add_slope(to, flux, factor);
    add_slope(to, flux + 1, turned(factor));
}

/* to += factor · term, with the factor held constant */
INLINE void add_term(Linearised *restrict to, Vector factor, const Linearised *restrict term) {
    to->value = plus(to->value, times(factor, term->value));
    for (int k = 0; k < STATES; k++) {
        to->d[k] += factor.d * term->d[k] - factor.q * term->q[k];
        to->q[k] += factor.d * term->q[k] + factor.q * term->d[k];
    }
}

/* to += x[entry] · by */
INLINE void add_parameter(Linearised *to, const double *x, int entry, Vector by) {
    to->value = plus(to->value, scaled(x[entry], by));
    add_slope(to, entry, by);
}

INLINE double within(double value, double centre, double reach) {
    return value < centre - reach ? centre - reach : value > centre + reach ? centre + reach : value;
}

/* Noise in the voltages reaches the estimated fluxes but not the machine. Parameters that multiplied those estimates
 * would be "learned" from that noise, and drift without bound under a steady load. So they act on an operating point
 * that follows the estimate with some play, and stands still while only noise moves. This also makes the model
 * linear in all but a sensor's gain. */
INLINE void follow(const Circuit *circuit, const Step *step, Belief *belief) {
    const double *x = belief->mean;
    Vector flux = flux_at(x, STATOR_FLUX), now[HELD];
    double coupling = 1 + x[COUPLING], leakage = circuit->leakage * fmax(1 + x[LEAKAGE], 0.1);
    now[HELD_ROTOR_CURRENT] = scaled(1 / leakage, plus(flux_at(x, ROTOR_FLUX), scaled(-coupling, flux)));
    now[HELD_STATOR_CURRENT] = plus(scaled(1 + x[MAGNETISING], flux), scaled(-coupling, now[HELD_ROTOR_CURRENT]));
    now[HELD_FLUX] = flux;
    now[HELD_VOLTAGE] = step->voltage[1];
    now[HELD_SLIP] = (Vector){step->slip, 0};
    for (int k = 0; k < HELD; k++) {
        belief->held[k].d = within(belief->held[k].d, now[k].d, step->play[k]);
        belief->held[k].q = within(belief->held[k].q, now[k].q, step->play[k]);
    }
}

INLINE void winding_currents(const Circuit *circuit, const Belief *belief, Linearised current[2]) {
    const double *x = belief->mean, stiffness = 1 / circuit->leakage;
    const Vector *held = belief->held;
    memset(current, 0, 2 * sizeof *current);
    add_flux(&current[1], (Vector){stiffness, 0}, x, ROTOR_FLUX);
    add_flux(&current[1], (Vector){-stiffness, 0}, x, STATOR_FLUX);
    add_parameter(&current[1], x, COUPLING, scaled(-stiffness, held[HELD_FLUX]));
    add_parameter(&current[1], x, LEAKAGE, scaled(-1, held[HELD_ROTOR_CURRENT]));
    add_flux(&current[0], (Vector){1, 0}, x, STATOR_FLUX);
    add_term(&current[0], (Vector){-1, 0}, &current[1]);
    add_parameter(&current[0], x, MAGNETISING, held[HELD_FLUX]);
    add_parameter(&current[0], x, COUPLING, scaled(-1, held[HELD_ROTOR_CURRENT]));
}

/* The integral of exp(A·t) over the step, for a 2×2 complex A. By Cayley and Hamilton every power of A is
 * a·I + b·A, so Horner's rule on the series needs only those two numbers. */
INLINE void integrate_exponential(Vector a_matrix[2][2], double duration, Vector out[2][2]) {
    Vector trace = plus(a_matrix[0][0], a_matrix[1][1]);
    Vector minus_determinant =
        plus(times(a_matrix[0][1], a_matrix[1][0]), scaled(-1, times(a_matrix[0][0], a_matrix[1][1])));
    Vector a = {1, 0}, b = {0, 0};
    for (int order = 9 + (int)fmin(6 * fabs(duration), 40); order > 1; order--) {
        double share = duration / order;
        Vector next_a = plus((Vector){1, 0}, scaled(share, times(b, minus_determinant)));
        b = scaled(share, plus(a, times(b, trace)));
        a = next_a;
    }
    for (int i = 0; i < 2; i++)
        for (int k = 0; k < 2; k++)
            out[i][k] = scaled(duration, plus(times(b, a_matrix[i][k]), scaled(i == k, a)));
}

/* What the step adds to each flux: exact while the voltages and speeds hold. */
INLINE void flux_change(const Circuit *circuit, const Step *step, const Belief *belief, Linearised change[2]) {
    const double *x = belief->mean;
    const Vector *held = belief->held;
    Linearised current[2], slope[2] = {{.value = step->voltage[0]}, {.value = step->voltage[1]}};
    winding_currents(circuit, belief, current);
    add_term(&slope[0], (Vector){-circuit->stator_damping, 0}, &current[0]);
    add_parameter(&slope[0], x, STATOR_HEAT, scaled(-circuit->stator_damping, held[HELD_STATOR_CURRENT]));
    add_flux(&slope[0], (Vector){0, -step->frame_speed}, x, STATOR_FLUX);

    add_term(&slope[1], (Vector){-circuit->rotor_damping, 0}, &current[1]);
    add_parameter(&slope[1], x, ROTOR_HEAT, scaled(-circuit->rotor_damping, held[HELD_ROTOR_CURRENT]));
    if (circuit->hypothesis == ROTOR_SHORT)
        add_parameter(&slope[1], x, FAULT, scaled(circuit->rotor_damping, held[HELD_ROTOR_CURRENT]));
    add_parameter(&slope[1], x, ENCODER_ANGLE, scaled(-1, turned(held[HELD_VOLTAGE])));
    add_flux(&slope[1], (Vector){0, -held[HELD_SLIP].d}, x, ROTOR_FLUX);
    slope[1].value = plus(slope[1].value, scaled(held[HELD_SLIP].d - step->slip, turned(flux_at(x, ROTOR_FLUX))));

    Vector a_matrix[2][2], integral[2][2];
    for (int i = 0; i < 2; i++)
        for (int k = 0; k < 2; k++) a_matrix[i][k] = (Vector){slope[i].d[2 * k], slope[i].q[2 * k]};
    integrate_exponential(a_matrix, step->duration, integral);
    memset(change, 0, 2 * sizeof *change);
    for (int i = 0; i < 2; i++)
        for (int k = 0; k < 2; k++) add_term(&change[i], integral[i][k], &slope[k]);
}

/* What the sensors of each winding read. With u the axis that a fault is fixed to and f its coefficients,
 * a bias adds (f0 + j·f1)·u, and a wrong gain adds (f0 + j·f3)·i + (f1 + j·f2)·u²·conj(i). */
INLINE void sense(const Circuit *circuit, const Step *step, const Belief *belief, Linearised reading[2]) {
    const double *x = belief->mean, *f = x + FAULT;
    const Vector *held = belief->held;
    winding_currents(circuit, belief, reading);
    add_parameter(&reading[0], x, IRON_LOSS, turned(held[HELD_FLUX]));
    add_parameter(&reading[1], x, CALIBRATION, held[HELD_ROTOR_CURRENT]);
    add_parameter(&reading[1], x, ENCODER_ANGLE, turned(held[HELD_ROTOR_CURRENT]));

    Linearised *faulty = &reading[belief->winding];
    Vector axis = step->axis[belief->axis];
    if (circuit->hypothesis == SENSOR_BIAS) {
        add_parameter(faulty, x, FAULT, axis);
        add_parameter(faulty, x, FAULT + 1, turned(axis));
    } else if (circuit->hypothesis == SENSOR_GAIN) {
        Linearised healthy = *faulty, mirror = healthy;
        mirror.value = mirrored(healthy.value);
        for (int k = 0; k < STATES; k++) mirror.q[k] = -healthy.q[k];
        Vector twice = times(axis, axis), current = held[belief->winding], image = times(twice, mirrored(current));
        add_term(faulty, (Vector){f[0], f[3]}, &healthy);
        add_term(faulty, times((Vector){f[1], f[2]}, twice), &mirror);
        add_slope(faulty, FAULT, current);
        add_slope(faulty, FAULT + 1, image);
        add_slope(faulty, FAULT + 2, turned(image));
        add_slope(faulty, FAULT + 3, turned(current));
    }
}

INLINE const double *gradient_of(const Linearised pair[2], int index) {
    return index % 2 ? pair[index / 2].q : pair[index / 2].d;
}

INLINE double value_of(const Linearised pair[2], int index) {
    return index % 2 ? pair[index / 2].value.q : pair[index / 2].value.d;
}

INLINE double dot_states(const double *a, const double *b) {
    double sums[4] = {0};
    for (int k = 0; k < STATES; k += 4)
        for (int lane = 0; lane < 4; lane++) sums[lane] += a[k + lane] * b[k + lane];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

INLINE void covariance_times(const Belief *restrict belief, const double *restrict by, double *restrict out) {
    memset(out, 0, STATES * sizeof *out);
    for (int i = 0; i < STATES; i++)
        SIMD for (int k = 0; k < STATES; k++) out[k] += by[i] * belief->covariance[i][k];
}

/* Only the fluxes move, so only their rows and columns of the covariance change. */
KERNEL void dfig_predict(const Circuit *circuit, const Step *step, Belief *belief) {
    follow(circuit, step, belief);
    Linearised next[2];
    flux_change(circuit, step, belief, next);
    for (int i = 0; i < 2; i++) add_flux(&next[i], (Vector){1, 0}, belief->mean, 2 * i);
    double rows[MAGNETISING][STATES];
    for (int i = 0; i < MAGNETISING; i++) covariance_times(belief, gradient_of(next, i), rows[i]);
    for (int i = 0; i < MAGNETISING; i++) {
        belief->mean[i] = value_of(next, i);
        for (int k = i; k < STATES; k++) {
            double entry = k < MAGNETISING ? dot_states(rows[i], gradient_of(next, k)) : rows[i][k];
            belief->covariance[i][k] = belief->covariance[k][i] = entry;
        }
        belief->covariance[i][i] += step->flux_variance[i / 2];
    }
}

/* Takes the four currents one after another, so no matrix is inverted. Gives the log of their predictive density,
 * less a constant, and adds to the tallies. */
KERNEL double dfig_correct(const Circuit *circuit, const Step *step, const double *measured, const double *noise_sd,
                           Belief *belief, double tallies[TALLIES]) {
    follow(circuit, step, belief);
    Linearised reading[2];
    sense(circuit, step, belief, reading);
    double shift[STATES] = {0}, cost = 0, variances = 1;
    for (int channel = 0; channel < CURRENTS; channel++) {
        const double *gradient = gradient_of(reading, channel);
        double spread[STATES];
        covariance_times(belief, gradient, spread);
        double residual = measured[channel] - value_of(reading, channel) - dot_states(gradient, shift);
        double from_state = dot_states(gradient, spread);
        double variance = from_state + noise_sd[channel] * noise_sd[channel];
        tallies[channel] += residual / sqrt(variance);
        tallies[SQUARES] += residual * residual / variance;
        tallies[FREEDOM] += from_state / variance;
        variance = fmax(variance, residual * residual / DFIG_GATE);
        double precision = 1 / variance;
        cost += residual * residual * precision;
        variances *= variance;
        for (int i = 0; i < STATES; i++) {
            double gain = spread[i] * precision;
            shift[i] += gain * residual;
            SIMD for (int k = 0; k < STATES; k++) belief->covariance[i][k] -= gain * spread[k];
        }
    }
    for (int k = 0; k < STATES; k++) belief->mean[k] += shift[k];
    return -0.5 * (cost + log(variances));
}

#endif
