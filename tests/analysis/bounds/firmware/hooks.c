/* Pointers in writable memory, to which every store is known. cases.h explains the names. */
#include "cases.h"

static int other(int x)
{
    return x - two;
}

action hook = light;

KEEP static void set_hook(action next)
{
    hook = next;
}

CASE(reaches_by_hook)
{
    set_hook(heavy);
    return hook(1) + 1;
}

action quiet_hook;

CASE(avoids_what_no_store_puts_in_a_hook)
{
    if (one)
        quiet_hook = two ? light : other;
    touch(&zero);
    return quiet_hook(1) + 1;
}

action listeners[4];

KEEP static void listen(unsigned event, action listener)
{
    if (event < 4)
        listeners[event] = listener;
}

CASE(reaches_by_listener)
{
    listen(one, light);
    listen(two, heavy);
    return listeners[two](1) + 1;
}
