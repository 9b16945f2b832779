/*
 * basicmath: solves cubic equations, takes integer square roots and converts angles, writing
 * the results as text.
 * Verified by reading them back: the roots that built each cubic, r^2 <= n < (r+1)^2, round trips.
 */
#include <math.h>

#include "../common/files.h"

#define PI        3.14159265358979323846
#define SEED      1545
#define TOLERANCE 1e-5 /* the results pass through six decimals */

/* x^3 + a x^2 + b x + c, and its real roots in ascending order. */
struct cubic {
    double a, b, c;
    int count;
    double roots[3];
};

/* Viete's trigonometric solution where there are three real roots; Cardano's where there is one. */
static int solve_cubic(double a, double b, double c, double roots[3])
{
    double shift = a / 3;
    double p = b / 3 - shift * shift;
    double q = (shift * b - c) / 2 - shift * shift * shift;
    double discriminant = q * q + p * p * p;

    if (discriminant >= 0) {
        double root = sqrt(discriminant);

        roots[0] = cbrt(q + root) + cbrt(q - root) - shift;
        return 1;
    }

    double radius = sqrt(-p);
    double angle = acos(q / (radius * radius * radius));

    for (int k = 0; k < 3; k++)
        roots[k] = 2 * radius * cos((angle - 2 * PI * (2 - k)) / 3) - shift;
    return 3;
}

/* Finds one bit of the root for every two of `n`. */
static uint32_t integer_sqrt(uint32_t n)
{
    uint32_t root = 0;

    for (uint32_t bit = 1u << 30; bit; bit >>= 2) {
        uint32_t trial = root + bit;

        root >>= 1;
        if (n >= trial) {
            n -= trial;
            root += bit;
        }
    }
    return root;
}

static double to_radians(double degrees)
{
    return degrees * PI / 180;
}

static double to_degrees(double radians)
{
    return radians * 180 / PI;
}

/* Multiplies (x - root) by a quadratic with two larger real roots, or with a complex pair. */
static struct cubic random_cubic(uint32_t *seed)
{
    double root = random_below(seed, 200) / 10.0 - 10;
    double spread = 1 + random_below(seed, 40) / 10.0;
    double centre = root + spread + 1 + random_below(seed, 40) / 10.0;
    int real = random_below(seed, 3) > 0;
    double product = centre * centre + (real ? -spread : spread) * spread;

    return (struct cubic){
        .a = -root - 2 * centre,
        .b = product + 2 * centre * root,
        .c = -root * product,
        .count = real ? 3 : 1,
        .roots = {root, centre - spread, centre + spread},
    };
}

static void compute(FILE *results, int problems)
{
    uint32_t seed = SEED;

    for (int i = 0; i < problems; i++) {
        struct cubic cubic = random_cubic(&seed);
        double roots[3];
        int count = solve_cubic(cubic.a, cubic.b, cubic.c, roots);

        fprintf(results, "%d roots:", count);
        for (int k = 0; k < count; k++)
            fprintf(results, " %f", roots[k]);
        fprintf(results, " sqrt: %u", integer_sqrt(random_next(&seed)));
        fprintf(results, " radians: %.8f\n", to_radians(i % 360));
    }
}

/* Returns the sum of all real roots. */
static double verify_results(FILE *results, int problems)
{
    uint32_t seed = SEED;
    double sum = 0;

    for (int i = 0; i < problems; i++) {
        struct cubic cubic = random_cubic(&seed);
        uint64_t square = random_next(&seed);
        unsigned root;
        double value;
        int count;

        VERIFY(fscanf(results, "%d roots:", &count) == 1 && count == cubic.count);
        for (int k = 0; k < count; k++) {
            VERIFY(fscanf(results, "%lf", &value) == 1);
            VERIFY(fabs(value - cubic.roots[k]) < TOLERANCE);
            sum += value;
        }
        VERIFY(fscanf(results, " sqrt: %u radians: %lf", &root, &value) == 2);
        VERIFY((uint64_t)root * root <= square && square < (root + 1ull) * (root + 1ull));
        VERIFY(fabs(to_degrees(value) - i % 360) < TOLERANCE);
    }
    return sum;
}

int main(int argc, char **argv)
{
    int problems = input_size(argc, argv, 80, 800);
    FILE *results = create_file("basicmath.txt");

    compute(results, problems);
    rewind(results);
    printf("basicmath: %d problems, sum of roots %.1f\n", problems,
           verify_results(results, problems));
    return 0;
}
