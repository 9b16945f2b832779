/* Patients, and the lists in which they queue. */
#ifndef HEALTH_PATIENTS_H
#define HEALTH_PATIENTS_H

struct patient {
    struct patient *next;
    int hospitals; /* How many they have come to. */
    int time;      /* Steps since they fell ill. */
    int time_left; /* Steps until their assessment or treatment ends. */
};

void list_append(struct patient **list, struct patient *patient);

/* Unlinks and returns the patient that `link` points at. */
struct patient *list_take(struct patient **link);

int list_length(const struct patient *list);
int list_total_time(const struct patient *list);
void list_free(struct patient *list);

#endif
