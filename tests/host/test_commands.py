"""Running commands in the environment."""

import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pexpect
import pytest

from testbed.host.environment import open_environment
from testbed.model.errors import MachineryError
from tests.host.support import PATIENCE_SECONDS, eventually, processes_naming


def test_streams_status_variables_and_folder(env, tmp_path):
    folder = tmp_path / "a 'b' $c"
    folder.mkdir()
    script = 'cat; pwd >&2; echo "$WORD" >made; exit 7'
    data = bytes(range(256)) * 4096
    done = env.run(["sh", "-c", script], cwd=folder, input=data, variables={"WORD": "é"})
    assert (done.returncode, done.stdout, done.stderr) == (7, data, f"{folder}\n".encode())
    assert (folder / "made").read_text() == "é\n"
    assert (folder / "made").stat().st_uid == os.getuid()


def test_input_that_is_never_read(env):
    assert env.run(["true"], input=bytes(1 << 20)).returncode == 0


def test_the_hosts_variables_stay_outside(env, monkeypatch):
    monkeypatch.setenv("CPATH", "/somewhere")
    assert b"CPATH" not in env.run(["env"]).stdout


def test_threads_get_their_own_output(env):
    with ThreadPoolExecutor(8) as pool:
        said = pool.map(lambda number: int(env.run(["echo", str(number)]).stdout), range(64))
    assert list(said) == list(range(64))


def test_a_missing_program_is_named(env):
    with pytest.raises(MachineryError, match=r"no-such-program.*No such file"):
        env.run(["no-such-program"])


def test_a_timeout_kills_the_children_too(env, tmp_path):
    with pytest.raises(subprocess.TimeoutExpired):
        env.run(["sh", "-c", 'sh -c "sleep 600; :" "$0" & wait', tmp_path], timeout=0.3)
    eventually(lambda: not processes_naming(str(tmp_path)))


def test_a_spawned_process_talks_and_dies(env):
    with env.spawn(["cat"]) as process:
        process.stdin.write(b"ping\n")
        assert process.stdout.readline() == b"ping\n"
        assert process.poll() is None
        process.kill()
        assert process.wait() == -signal.SIGKILL


def test_a_socket_in_scratch_works_across(env):
    with env.scratch() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(folder / "s"))
        listener.listen()
        code = "import socket; s = socket.socket(socket.AF_UNIX); s.connect('s'); s.send(b'hi')"
        assert env.run(["python3", "-c", code], cwd=folder).returncode == 0
        with listener.accept()[0] as connection:
            assert connection.recv(2) == b"hi"
    assert not folder.exists()


def test_closing_ends_running_commands(tmp_path):
    with open_environment() as env:
        process = env.spawn(["sh", "-c", "sleep 600; :", tmp_path])
    assert not processes_naming(str(tmp_path))
    process.close()


def test_a_killed_testbed_leaves_nothing(copy):
    code = """if True:
        import os
        from testbed.host.environment import open_environment
        with open_environment() as env, env.scratch() as folder:
            process = env.spawn(["sh", "-c", "sleep 600; :", os.getcwd()])
            print(folder.parent, flush=True)
            input()
    """
    with copy.start("-c", code) as process:
        session = process.stdout.readline().strip()
        assert os.path.isdir(session)
        assert copy.leftovers()
        process.kill()
    eventually(lambda: not copy.leftovers() and not os.path.exists(session))


def test_a_shared_runtime_serves_several_and_then_ends(copy):
    code = """if True:
        from testbed.host.environment import open_environment
        with open_environment(shared=True) as env, env.scratch() as folder:
            print(folder.parent, flush=True)
            input()
    """
    first = copy.start("-c", code)
    session = first.stdout.readline().strip()
    assert copy.start("-c", code).communicate("\n")[0].strip() == session
    first.communicate("\n")
    eventually(lambda: not copy.leftovers() and not os.path.exists(session))


def test_an_interactive_command_has_the_terminal_and_gets_ctrl_c():
    code = """if True:
        from testbed.host.environment import open_environment
        script = 'trap "exit 5" INT; test -t 0 && read x && echo "got $x"; read x'
        with open_environment() as env:
            print("status", env.interactive(["sh", "-c", script]))
    """
    with pexpect.spawn(sys.executable, ["-c", code], timeout=PATIENCE_SECONDS) as terminal:
        terminal.sendline("word")
        terminal.expect("got word")
        terminal.sendintr()
        terminal.expect("status 5")
        terminal.expect(pexpect.EOF)
