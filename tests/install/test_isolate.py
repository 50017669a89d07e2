"""scripts/isolate keeps a command's traffic to itself and is otherwise not there."""

import subprocess
import sys
import tempfile

from installing import ISOLATE, run

MULTICAST_ECHO = """
import socket
assert [name for _, name in socket.if_nameindex() if name.startswith(("lo", "e", "w"))] == ["lo"]
group = "239.255.0.1"
udp = socket.socket(type=socket.SOCK_DGRAM)
udp.bind(("", 7400))
udp.settimeout(30)
udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(group) + bytes(4))
udp.sendto(b"hello", (group, 7400))
print(udp.recv(16).decode())
"""


def test_loopback_is_the_only_link_and_carries_multicast():
    assert run([ISOLATE, sys.executable, "-c", MULTICAST_ECHO]).stdout == "hello\n"


def test_shared_memory_is_private():
    with tempfile.NamedTemporaryFile(dir="/dev/shm"):
        assert run([ISOLATE, "ls", "-A", "/dev/shm"]).stdout == ""


def test_command_takes_over_the_process_and_its_exit_status():
    shell = subprocess.Popen([ISOLATE, "sh", "-c", "echo $$; exit 7"], stdout=subprocess.PIPE)
    assert int(shell.communicate()[0]) == shell.pid
    assert shell.returncode == 7
