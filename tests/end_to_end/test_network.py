"""The embedded Ray listens on loopback only, and sends nothing to anyone else."""

import ipaddress
import socket
import time
from pathlib import Path

import psutil

from pipeline.engines import embedded
from tests.end_to_end.namespaces import ip, needs_namespaces, on_new_host
from tests.running import running


def watch_a_run(out):
    """On a host whose default route ends at an interface of its own, which counts the packets."""
    Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text("1")  # its own chatter
    ip(
        "link set lo up",
        "link add wire type veth peer name end",
        "address add 192.0.2.1/24 dev wire",
        "link set wire up",
        "link set end up",
        "route add default via 192.0.2.2",
    )

    def sent():
        return psutil.net_io_counters(pernic=True)["wire"].packets_sent

    listeners = set()
    with running("run", "engine=ray", "realizations=200", "p_max_dbm=30", f"out={out}") as run:
        while run.poll() is None:
            listeners |= {c.laddr for c in psutil.net_connections() if c.laddr and not c.raddr}
            time.sleep(0.02)
        assert run.returncode == 0, run.stderr.read()
    assert len(listeners) >= 3
    for listener in listeners:
        address = ipaddress.ip_address(listener.ip)
        assert (getattr(address, "ipv4_mapped", None) or address).is_loopback, listener
    assert sent() == 0

    with socket.socket(type=socket.SOCK_DGRAM) as probe:  # the counter does count
        probe.sendto(b"", ("192.0.2.2", 9))
    assert sent() > 0


@needs_namespaces
def test_the_embedded_ray_is_quiet(tmp_path):
    on_new_host(watch_a_run, tmp_path)


def test_the_embedded_ray_ignores_a_tpu_whose_labels_it_would_fetch(monkeypatch):
    from ray._private.accelerators import TPUAcceleratorManager
    from ray._private.resource_and_label_spec import ResourceAndLabelSpec

    monkeypatch.setattr(TPUAcceleratorManager, "get_current_node_num_accelerators", lambda: 4)
    find, options = ResourceAndLabelSpec._get_current_node_accelerator, embedded.init_arguments(1)
    assert find(0, {}) == (TPUAcceleratorManager, 4)
    assert find(options["num_gpus"], options["resources"]) == (None, 0)
