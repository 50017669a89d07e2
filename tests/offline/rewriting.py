"""Rewrites our bags with PyPI's rosbags, as other recorders would have written them."""

import subprocess

from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer

# What describes the storage, and not the run.
STORAGE_FIELDS = {"topics", "namespace"}


def figures(analysis):
    return {name: value for name, value in analysis.items() if name not in STORAGE_FIELDS}


def run(bin_dir, *arguments, prefix=()):
    """Runs dog-iu, whatever its exit status. Only a hang takes this long."""
    command = [*prefix, bin_dir / "dog-iu", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)


def rewrite(source, target, *, storage="mcap", rename=str, keep=None, other_topics=()):
    """Copies the messages whose index and topic `keep` passes, with strings on `other_topics`."""
    plugin = StoragePlugin[storage.upper()]
    with AnyReader([source]) as reader, Writer(target, version=9, storage_plugin=plugin) as writer:
        copies = {
            c.id: writer.add_connection(rename(c.topic), c.msgtype, typestore=reader.typestore)
            for c in reader.connections
        }
        string = {"msgdef": "string data", "rihs01": "RIHS01_" + "0" * 64}
        others = [writer.add_connection(t, "std_msgs/msg/String", **string) for t in other_topics]
        for index, (connection, time, data) in enumerate(reader.messages()):
            if keep is None or keep(index, connection.topic):
                writer.write(copies[connection.id], time, data)
            for other in others if index % 50 == 0 else ():
                writer.write(other, time, b"\0\1\0\0\3\0\0\0hi\0")
    return target
