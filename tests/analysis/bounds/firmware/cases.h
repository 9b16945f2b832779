/*
 * Each case is a function, which test_firmware.py runs and bounds. Its name says what must hold:
 *
 *   reaches_*   It calls heavy(), and has a bound.
 *   avoids_*    It has a bound that leaves heavy() out.
 *   hides_*     It calls heavy() in a way that need not be understood, but must not be missed.
 */
#ifdef __cplusplus
#define CASE(name) extern "C" int name(int, char **)
extern "C" {
#else
#define CASE(name) int name(int argc __attribute__((unused)), char **argv __attribute__((unused)))
#endif

#ifdef __clang__
#define KEEP __attribute__((noinline))
#else
#define KEEP __attribute__((noipa))
#endif

typedef int (*action)(int);
int light(int), heavy(int);
void touch(volatile void *);
extern volatile int zero, one, two;

#ifdef __cplusplus
}
#endif
