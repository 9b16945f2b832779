/* A jump that no table shows. cases.h explains the names. */
#include "cases.h"

const void *volatile translated;

CASE(hides_behind_a_label_that_was_worked_out_earlier)
{
    static const int offsets[] = {&&small - &&small, &&large - &&small};
    translated = &&small + offsets[one];
    touch(&zero);
    goto *translated;
large:
    return heavy(1) + 1;
small:
    return light(1) + 2;
}
