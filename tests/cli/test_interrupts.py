import subprocess
import sys

import pytest

SCRIPT = """
import atexit, gc, signal, time
from jaxplan.cli.interrupts import reliable_interrupts

def press(*_):
    gc.callbacks.clear()
    signal.raise_signal(signal.SIGINT)

class ExtensionFileLoader:
    def exec_module(self):
        press()
        print('loaded')

def wait():
    for _ in range(3000):
        time.sleep(0.01)

signal.signal(signal.SIGINT, signal.default_int_handler)
atexit.register(print, "usual exit")
with reliable_interrupts():
    {body}
"""


@pytest.mark.parametrize(
    ("body", "status", "output"),
    [
        ("raise SystemExit(1)", 1, "usual exit\n"),
        ("press()", 130, ""),
        ("gc.callbacks.append(press); gc.collect(); wait()", 130, ""),
        ("ExtensionFileLoader().exec_module(); wait()", 130, "loaded\n"),
        ("try: press()\n    except KeyboardInterrupt: print('best so far'); raise SystemExit(0)", 0, "best so far\n"),
    ],
    ids=["not pressed", "plain", "swallowed by a callback", "while an extension loads", "caught by the search"],
)
def test_ctrl_c_ends_cleanly(body, status, output):
    done = subprocess.run([sys.executable, "-c", SCRIPT.format(body=body)], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (status, output, "")
