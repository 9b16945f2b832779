#include "patients.h"

#include <stdlib.h>

void list_append(struct patient **list, struct patient *patient)
{
    while (*list)
        list = &(*list)->next;
    patient->next = NULL;
    *list = patient;
}

struct patient *list_take(struct patient **link)
{
    struct patient *patient = *link;

    *link = patient->next;
    return patient;
}

int list_length(const struct patient *list)
{
    int length = 0;

    for (; list; list = list->next)
        length++;
    return length;
}

int list_total_time(const struct patient *list)
{
    int time = 0;

    for (; list; list = list->next)
        time += list->time;
    return time;
}

void list_free(struct patient *list)
{
    while (list)
        free(list_take(&list));
}
