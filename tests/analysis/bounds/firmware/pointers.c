/* Calls through pointers, and jumps through tables. cases.h explains the names. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "cases.h"

static int other(int x)
{
    return x - two;
}

static const action table[] = {light, other, heavy};

CASE(reaches_by_table)
{
    return table[two](1) + 1;
}

CASE(reaches_by_table_as_its_last_act)
{
    return table[two](1);
}

/* A compiler may fold the 3 into the address, which is then that of another table. */
static const action first_bank[] = {light, other, light};
static const action second_bank[] = {other, heavy, light};

KEEP static int in_bank(int number)
{
    return second_bank[number - 3](1) + 1;
}

CASE(reaches_by_biased_index)
{
    return first_bank[zero](1) + in_bank(two + two);
}

static const struct command {
    const char *name;
    int flags;
    action run;
} commands[] = {{"open", 1, light}, {"read", 3, other}, {"send", 5, heavy}, {NULL, 0, NULL}};

KEEP static const struct command *find(const char *name)
{
    for (const struct command *each = commands; each->name; each++)
        if (strcmp(each->name, name) == 0)
            return each;
    return NULL;
}

CASE(reaches_by_command_that_is_looked_up)
{
    char line[16] = "send";
    touch(line);
    const struct command *found = find(line);
    return found ? found->run(1) + line[1] : 0;
}

CASE(reaches_by_command_in_a_loop)
{
    char line[16] = "send";
    touch(line);
    for (unsigned i = 0; i < 3; i++)
        if (strcmp(commands[i].name, line) == 0)
            commands[i].run(1);
    return 0;
}

struct driver {
    action open, send;
};
static const struct driver slow = {light, heavy}, fast = {other, light};

KEEP static int send(const struct driver *driver)
{
    return driver->send(1) + 1;
}

CASE(reaches_by_constant_driver)
{
    return send(&slow) + 1;
}

CASE(avoids_another_callers_driver)
{
    return send(&fast) + 1;
}

KEEP static int apply(int a, int b, int c, int d, action last)
{
    return last(a + b + c + d) + 1;
}

KEEP static int pass_on(action given)
{
    return apply(zero, one, two, zero, given) + 1;
}

CASE(reaches_by_argument_on_the_stack)
{
    return pass_on(heavy) + 1;
}

CASE(avoids_another_callers_argument)
{
    return pass_on(light) + 1;
}

CASE(reaches_by_choice)
{
    return (one ? heavy : light)(1) + 1;
}

static int compare(const void *a, const void *b)
{
    return heavy(0) + *(const int *)a - *(const int *)b;
}

CASE(reaches_by_comparator)
{
    int numbers[] = {3, 1, 2};
    qsort(numbers, 3, sizeof *numbers, compare);
    return numbers[0];
}

action escaping_hook = light;
action *volatile where;

CASE(hides_behind_a_pointer_to_a_hook)
{
    where = &escaping_hook;
    *where = heavy;
    return escaping_hook(1) + 1;
}

struct driver changing = {light, light};

KEEP static void upgrade(struct driver *driver)
{
    driver->send = heavy;
}

CASE(hides_in_a_structure_that_a_callee_fills)
{
    upgrade(&changing);
    return changing.send(1) + 1;
}

struct driver copied = {light, light};

CASE(hides_in_a_copy)
{
    memcpy(&copied, &slow, sizeof copied * one);
    return copied.send(1) + 1;
}

action bytewise = light;

CASE(hides_in_a_copy_by_bytes)
{
    for (unsigned i = 0; i < sizeof bytewise; i++)
        ((volatile char *)&bytewise)[i] = ((const char *)&slow.send)[i];
    return bytewise(1) + 1;
}

action filled[3] = {light, light, light};

KEEP static void fill_down(action *end, int count)
{
    while (count--)
        *--end = heavy;
}

CASE(hides_below_the_end_of_an_array)
{
    fill_down(filled + 3, two);
    return filled[two](1) + 1;
}

action listed_hook = light;

KEEP static void set_last(int count, ...)
{
    va_list list;
    va_start(list, count);
    while (--count)
        va_arg(list, int);
    *va_arg(list, action *) = heavy;
    va_end(list);
}

CASE(hides_behind_variable_arguments)
{
    set_last(6, 0, 0, 0, 0, 0, &listed_hook);
    return listed_hook(1) + 1;
}

action handed_hook = light;

static void set_heavy(action *place)
{
    *place = heavy;
}

void (*setter)(action *) = set_heavy;

CASE(hides_behind_a_setter_that_is_a_pointer)
{
    setter(&handed_hook);
    return handed_hook(1) + 1;
}

action returned_hook = light;

KEEP static action *hook_place(void)
{
    return &returned_hook;
}

action *(*volatile finder)(void) = hook_place;

CASE(hides_behind_a_returned_address)
{
    *finder()= heavy;
    return returned_hook(1) + 1;
}

CASE(hides_in_a_local_that_a_callee_changes)
{
    struct driver local = {light, light};
    upgrade(&local);
    return local.send(1) + 1;
}

CASE(hides_in_a_local_table)
{
    action local[] = {light, light, light};
    local[one] = heavy;
    return local[1](1) + 1;
}

struct request {
    action done;
    int data;
};

KEEP static void complete(int *data)
{
    ((struct request *)((char *)data - offsetof(struct request, data)))->done = heavy;
}

CASE(hides_before_the_field_that_a_callee_gets)
{
    struct request request = {light, 0};
    complete(&request.data);
    return request.done(1) + 1;
}

static jmp_buf back;

KEEP static void leave(void)
{
    longjmp(back, 1);
}

CASE(hides_in_a_local_across_longjmp)
{
    volatile action next = light;
    if (setjmp(back))
        return next(1) + 1;
    next = heavy;
    leave();
    return 0;
}

CASE(reaches_by_switch)
{
    switch (two + 3) {
    case 0:
        return light(7) * 3;
    case 1:
        return light(8) + zero;
    case 2:
        return other(9) ^ one;
    case 3:
        return light(zero) - 9;
    case 4:
        return light(one) | 4;
    case 5:
        return heavy(1) + 2;
    case 6:
        return light(two) << 2;
    }
    return 0;
}

CASE(reaches_by_computed_goto)
{
    static const void *const labels[] = {&&small, &&none, &&large};
    goto *labels[two];
large:
    return heavy(1) + 1;
small:
    return light(1) + 2;
none:
    return 0;
}

CASE(hides_behind_label_differences)
{
    static const int offsets[] = {&&plain - &&plain, &&large - &&plain};
    action work = light;
    goto *(&&plain + offsets[one]);
large:
    work = heavy;
plain:
    return work(1) + work(2) + 1;
}

__attribute__((section(".ramfunc"))) KEEP static int in_ram(int x)
{
    return heavy(x) + 1;
}

CASE(reaches_from_ram)
{
    return in_ram(1) + 1;
}

CASE(reaches_below_an_aligned_frame)
{
    __attribute__((aligned(64))) char line[64] = "";
    touch(line);
    return heavy(1) + line[0];
}

KEEP static float scaled(float x)
{
    return x * heavy(1);
}

CASE(reaches_with_floats_saved)
{
    float a = one * 1.5f, b = two * 2.5f, c = scaled(a);
    return scaled(b) * a + b * c;
}
