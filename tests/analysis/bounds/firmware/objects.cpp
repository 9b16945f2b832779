// C++: virtual calls, and the code that an exception runs. cases.h explains the names.
#include "cases.h"

struct Sensor {
    virtual int name()
    {
        return light(1);
    }
    virtual int read() = 0;
};

struct Logger {
    virtual int open()
    {
        return light(2);
    }
    virtual int close()
    {
        return light(3);
    }
    virtual int log() = 0;
};

struct Switch : Sensor {
    int read() override
    {
        return light(4);
    }
};

struct Camera : Sensor {
    int read() override
    {
        return heavy(1) + 1;
    }
};

struct Recorder : Sensor, Logger {
    int read() override
    {
        return light(5);
    }
    int log() override
    {
        return heavy(2) + 1;
    }
};

KEEP static int sample(Sensor &sensor)
{
    return sensor.read() + 1;
}

KEEP static int identify(Sensor &sensor)
{
    return sensor.name() + 1;
}

KEEP static int note(Logger &logger)
{
    return logger.log() + 1;
}

CASE(reaches_by_virtual_call)
{
    Switch button;
    Camera camera;
    return sample(one ? static_cast<Sensor &>(camera) : button) + 1;
}

CASE(avoids_another_virtual_method)
{
    Camera camera;
    return identify(camera) + 1;
}

CASE(reaches_through_a_second_base)
{
    Recorder recorder;
    return note(recorder) + 1;
}

#ifdef __cpp_exceptions
KEEP static void fail()
{
    if (one)
        throw 1;
}

CASE(hides_in_a_handler_of_exceptions)
{
    try {
        fail();
    } catch (int) {
        return heavy(1) + 1;
    }
    return 0;
}
#endif
