/*
 * health: simulates a health service: a four-way tree of villages, each with a hospital. People
 * fall ill, wait for staff and are assessed; they are then treated, or referred to the level above.
 *
 * Verified by conservation: no patient or member of staff is lost, and the patients' own clocks
 * add up to the number of ill people summed over the steps (Little's law).
 */
#include <stdbool.h>

#include "../common/resources.h"
#include "patients.h"

#define DISTRICTS        4
#define ASSESSMENT_STEPS 3
#define TREATMENT_STEPS  10
#define ILLNESS_PERCENT  15
#define REFERRAL_PERCENT 20

struct village {
    struct village *districts[DISTRICTS];
    struct patient *waiting, *assessed, *treated;
    int staff, free_staff;
    bool is_capital;
    uint32_t seed;
};

struct totals {
    int fell_ill, cured;
    int cured_time, cured_hospitals;
};

struct census {
    int patients, time;
};

static struct village *build_village(int level, uint32_t number)
{
    struct village *village;

    if (level == 0)
        return NULL;
    village = allocate(sizeof *village);
    *village = (struct village){
        .staff = 1 << level,
        .free_staff = 1 << level,
        .is_capital = number == 0,
        .seed = checksum(CHECKSUM_START, &number, sizeof(number)) | 1,
    };
    for (int i = 0; i < DISTRICTS; i++)
        village->districts[i] = build_village(level - 1, DISTRICTS * number + i + 1);
    return village;
}

static void free_village(struct village *village)
{
    if (!village)
        return;
    for (int i = 0; i < DISTRICTS; i++)
        free_village(village->districts[i]);
    list_free(village->waiting);
    list_free(village->assessed);
    list_free(village->treated);
    free(village);
}

static bool happens(struct village *village, uint32_t percent)
{
    return random_below(&village->seed, 100) < percent;
}

static void arrive(struct village *village, struct patient *patient)
{
    patient->hospitals++;
    list_append(&village->waiting, patient);
}

static void advance_treatments(struct village *village, struct totals *totals)
{
    for (struct patient **link = &village->treated; *link;) {
        struct patient *patient = *link;

        patient->time++;
        if (--patient->time_left > 0) {
            link = &patient->next;
            continue;
        }
        village->free_staff++;
        totals->cured++;
        totals->cured_time += patient->time;
        totals->cured_hospitals += patient->hospitals;
        free(list_take(link));
    }
}

/* Returns the patients who are referred. */
static struct patient *advance_assessments(struct village *village)
{
    struct patient *referred = NULL;

    for (struct patient **link = &village->assessed; *link;) {
        struct patient *patient = *link;

        patient->time++;
        if (--patient->time_left > 0) {
            link = &patient->next;
        } else if (!village->is_capital && happens(village, REFERRAL_PERCENT)) {
            village->free_staff++;
            list_append(&referred, list_take(link));
        } else {
            patient->time_left = TREATMENT_STEPS;
            list_append(&village->treated, list_take(link));
        }
    }
    return referred;
}

static void advance_waiting(struct village *village)
{
    for (struct patient *patient = village->waiting; patient; patient = patient->next)
        patient->time++;
    while (village->waiting && village->free_staff > 0) {
        village->free_staff--;
        village->waiting->time_left = ASSESSMENT_STEPS;
        list_append(&village->assessed, list_take(&village->waiting));
    }
}

/* One step for a village and all below it. Returns the patients that it refers upwards. */
static struct patient *simulate(struct village *village, struct totals *totals)
{
    struct patient *referred;

    if (!village)
        return NULL;
    advance_treatments(village, totals);
    referred = advance_assessments(village);
    advance_waiting(village);
    for (int i = 0; i < DISTRICTS; i++) {
        struct patient *arrivals = simulate(village->districts[i], totals);

        while (arrivals)
            arrive(village, list_take(&arrivals));
    }
    if (happens(village, ILLNESS_PERCENT)) {
        totals->fell_ill++;
        arrive(village, allocate_zeroed(1, sizeof(struct patient)));
    }
    return referred;
}

static void take_census(const struct village *village, struct census *census)
{
    int attended;

    if (!village)
        return;
    for (int i = 0; i < DISTRICTS; i++)
        take_census(village->districts[i], census);
    attended = list_length(village->assessed) + list_length(village->treated);
    VERIFY(village->free_staff + attended == village->staff);
    census->patients += attended + list_length(village->waiting);
    census->time += list_total_time(village->waiting) + list_total_time(village->assessed) +
                    list_total_time(village->treated);
}

int main(int argc, char **argv)
{
    struct village *capital = build_village(input_size(argc, argv, 4, 5), 0);
    int steps = input_size(argc, argv, 250, 600), ill_time = 0;
    struct totals totals = {0};
    struct census census = {0};

    for (int step = 0; step < steps; step++) {
        ill_time += totals.fell_ill - totals.cured;
        VERIFY(simulate(capital, &totals) == NULL);
    }
    take_census(capital, &census);
    VERIFY(totals.cured > 0 && totals.cured + census.patients == totals.fell_ill);
    VERIFY(totals.cured_time + census.time == ill_time);
    free_village(capital);
    printf("health: %d of %d patients cured, on average in %.2f steps and %.2f hospitals\n",
           totals.cured, totals.fell_ill, (double)totals.cured_time / totals.cured,
           (double)totals.cured_hospitals / totals.cured);
    return 0;
}
