/*
 * lua: runs script.lua on the Lua interpreter, whose errors and coroutines use longjmp.
 * Verified by the script's assertions, against closed forms and known values.
 */
#include <lauxlib.h>
#include <lua.h>
#include <lualib.h>

#include "../common/harness.h"

static const luaL_Reg libraries[] = {
    {LUA_GNAME, luaopen_base},
    {LUA_COLIBNAME, luaopen_coroutine},
    {LUA_STRLIBNAME, luaopen_string},
    {LUA_TABLIBNAME, luaopen_table},
};

int main(int argc, char **argv)
{
    int rounds = input_size(argc, argv, 5, 55);
    lua_State *lua = luaL_newstate();

    VERIFY(lua);
    for (size_t i = 0; i < COUNT_OF(libraries); i++) {
        luaL_requiref(lua, libraries[i].name, libraries[i].func, 1);
        lua_pop(lua, 1);
    }
    lua_pushinteger(lua, rounds);
    lua_setglobal(lua, "rounds");
    if (luaL_dofile(lua, "lua/script.lua")) {
        printf("verification failed: %s\n", lua_tostring(lua, -1));
        return 1;
    }
    lua_close(lua);
    return 0;
}
