/* Milstein's scheme for general Ito noise, as a C99 program that speaks version 2 of
 * docs/protocol.md.
 *
 *     cc -std=c99 -O2 -o milstein examples/milstein.c -lm
 *     randem check --command ./milstein --strong-order 1
 *     randem check --command ./milstein --strong-order 1 --own-noise
 *
 * Doubles are read and written as they lie in memory, so the machine must be little-endian.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double pi = 3.141592653589793;

/* Random numbers: Blackman and Vigna's xoshiro256++, seeded through SplitMix64. */

typedef struct {
    uint64_t s[4];
} Rng;

static Rng seeded(uint64_t seed) {
    Rng rng;
    for (int i = 0; i < 4; i++) {
        uint64_t z = seed += UINT64_C(0x9e3779b97f4a7c15);
        z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
        z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
        rng.s[i] = z ^ (z >> 31);
    }
    return rng;
}

static uint64_t rotate(uint64_t x, int by) { return (x << by) | (x >> (64 - by)); }

/* Uniform on [0, 1), with 53 random bits. */
static double uniform(Rng *rng) {
    uint64_t *s = rng->s;
    uint64_t bits = rotate(s[0] + s[3], 23) + s[0], shifted = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = rotate(s[3], 45);
    return (double)(bits >> 11) * 0x1p-53;
}

/* Standard normal, by the Box-Muller transform. */
static double normal(Rng *rng) {
    double radius = sqrt(-2 * log(1 - uniform(rng)));
    return radius * cos(2 * pi * uniform(rng));
}

/* Input and output. */

static void die(const char *message) {
    fprintf(stderr, "milstein: %s\n", message);
    exit(EXIT_FAILURE);
}

static double *allocate(size_t count) {
    double *values = calloc(count ? count : 1, sizeof *values); /* calloc(0) may be NULL */
    if (!values) die("out of memory");
    return values;
}

static double *read_doubles(size_t count) {
    double *values = allocate(count);
    if (fread(values, sizeof *values, count, stdin) != count) die("the request is cut short");
    return values;
}

static void write_doubles(const double *values, size_t count) {
    if (fwrite(values, sizeof *values, count, stdout) != count) die("cannot write the reply");
}

static int at_end_of_input(void) { return ungetc(getchar(), stdin) == EOF; }

/* A sum of cosines with `size` values: d for the drift, and d * m for the diffusion. */
typedef struct {
    size_t terms, size, d;
    double *amplitude, *omega, *xi, *phase;
} Sum;

static Sum read_sum(size_t terms, size_t size, size_t d) {
    Sum s = {.terms = terms, .size = size, .d = d};
    s.amplitude = read_doubles(terms * size);
    s.omega = read_doubles(terms);
    s.xi = read_doubles(terms * d);
    s.phase = read_doubles(terms);
    return s;
}

typedef struct {
    size_t paths, n, d, m;
    uint64_t seed;
    Sum drift, diffusion;
    double *times, *x0;
    double *dW, *dH, *dA; /* NULL when the noise is ours to draw */
} Request;

static Request read_request(void) {
    double *version = read_doubles(1);
    if (*version != 2) die("the request is not of protocol version 2: pass --strong-order");
    double *header = read_doubles(8);
    Request r = {
        .paths = header[0], .n = header[1], .d = header[2], .m = header[3], .seed = header[6]};
    r.times = read_doubles(r.n + 1);
    r.drift = read_sum(header[4], r.d, r.d);
    r.diffusion = read_sum(header[5], r.d * r.m, r.d);
    r.x0 = read_doubles(r.paths * r.d);
    if (header[7] == 1) {
        r.dW = read_doubles(r.paths * r.n * r.m);
        r.dH = read_doubles(r.paths * r.n * r.m); /* not needed at order 1 */
        r.dA = read_doubles(r.paths * r.n * r.m * r.m);
    }
    free(version);
    free(header);
    return r;
}

static void free_request(Request *r) {
    Sum f = r->drift, g = r->diffusion;
    double *arrays[] = {r->times, r->x0, r->dW, r->dH, r->dA,
                        f.amplitude, f.omega, f.xi, f.phase,
                        g.amplitude, g.omega, g.xi, g.phase};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
}

/* The noise of one step. */

/* Terms of the area's Fourier series. The rest is replaced by normals of its covariance, which
 * is an approximation: with a fixed count, the law of the area is off by about h / AREA_TERMS. */
enum { AREA_TERMS = 8 };

/* A += weight * (a b^T - b a^T) */
static void add_wedge(size_t m, double weight, const double *a, const double *b, double *A) {
    for (size_t j = 0; j < m; j++)
        for (size_t k = 0; k < m; k++) A[j * m + k] += weight * (a[j] * b[k] - b[j] * a[k]);
}

static void draw_noise(Rng *rng, size_t m, double h, double *dW, double *dA) {
    double *a = allocate(m), *b = allocate(m), rest = pi * pi / 6;
    for (size_t j = 0; j < m; j++) dW[j] = sqrt(h) * normal(rng);
    memset(dA, 0, m * m * sizeof *dA);
    for (int r = 1; r <= AREA_TERMS; r++) {
        for (size_t j = 0; j < m; j++) {
            a[j] = normal(rng);
            b[j] = normal(rng) + sqrt(2 / h) * dW[j];
        }
        add_wedge(m, h / (2 * pi * r), a, b, dA);
        rest -= 1.0 / (r * r);
    }
    const double spread = h / (2 * pi) * sqrt(2 * rest);
    for (size_t j = 0; j < m; j++) a[j] = normal(rng);
    add_wedge(m, spread / sqrt(h), a, dW, dA);
    for (size_t j = 0; j < m; j++)
        for (size_t k = 0; k < j; k++) {
            double part = spread * normal(rng);
            dA[j * m + k] += part;
            dA[k * m + j] -= part;
        }
    free(a);
    free(b);
}

/* The scheme. */

static double angle(const Sum *s, size_t l, double t, const double *x) {
    double dot = 0;
    for (size_t i = 0; i < s->d; i++) dot += s->xi[l * s->d + i] * x[i];
    return s->omega[l] * t + dot + s->phase[l];
}

static void evaluate(const Sum *s, double t, const double *x, double *values) {
    memset(values, 0, s->size * sizeof *values);
    for (size_t l = 0; l < s->terms; l++) {
        double wave = cos(angle(s, l, t, x));
        for (size_t i = 0; i < s->size; i++) values[i] += s->amplitude[l * s->size + i] * wave;
    }
}

/* x += f h + g dW + the sum over j and k of I[j][k] times the derivative of g's column k along
 * its column j, where I[j][k] is the Ito integral of W_j dW_k. */
static void step(const Request *r, double t, double h, const double *dW, const double *dA,
                 double *x) {
    const size_t d = r->d, m = r->m;
    const Sum *s = &r->diffusion;
    double *move = allocate(d), *g = allocate(d * m), *along = allocate(m);
    evaluate(&r->drift, t, x, move);
    evaluate(s, t, x, g);
    for (size_t i = 0; i < d; i++) {
        move[i] *= h;
        for (size_t k = 0; k < m; k++) move[i] += g[i * m + k] * dW[k];
    }
    for (size_t l = 0; l < s->terms; l++) {
        const double slope = -sin(angle(s, l, t, x));
        for (size_t j = 0; j < m; j++) { /* the derivative of wave l along column j */
            along[j] = 0;
            for (size_t i = 0; i < d; i++) along[j] += slope * s->xi[l * d + i] * g[i * m + j];
        }
        for (size_t k = 0; k < m; k++) {
            double weight = 0;
            for (size_t j = 0; j < m; j++)
                weight += along[j] * ((dW[j] * dW[k] - (j == k ? h : 0)) / 2 + dA[j * m + k]);
            for (size_t i = 0; i < d; i++) move[i] += s->amplitude[(l * d + i) * m + k] * weight;
        }
    }
    for (size_t i = 0; i < d; i++) x[i] += move[i];
    free(move);
    free(g);
    free(along);
}

/* Solve each path in turn, writing every state as it is reached. */
static void reply(const Request *r) {
    const size_t n = r->n, d = r->d, m = r->m;
    double *x = allocate(d), *dW = allocate(m), *dA = allocate(m * m);
    Rng rng = seeded(r->seed);

    write_doubles((double[]){r->paths, n, d}, 3);
    for (size_t p = 0; p < r->paths; p++) {
        memcpy(x, r->x0 + p * d, d * sizeof *x);
        write_doubles(x, d);
        for (size_t j = 0; j < n; j++) {
            const double h = r->times[j + 1] - r->times[j];
            if (r->dW) {
                memcpy(dW, r->dW + (p * n + j) * m, m * sizeof *dW);
                memcpy(dA, r->dA + (p * n + j) * m * m, m * m * sizeof *dA);
            } else {
                draw_noise(&rng, m, h, dW, dA);
            }
            step(r, r->times[j], h, dW, dA, x);
            write_doubles(x, d);
        }
    }
    if (fflush(stdout)) die("cannot write the reply");
    free(x);
    free(dW);
    free(dA);
}

int main(void) {
    while (!at_end_of_input()) {
        Request request = read_request();
        reply(&request);
        free_request(&request);
    }
    return EXIT_SUCCESS;
}
