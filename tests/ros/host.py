"""The drivers of one host's camera: `host.py NAME`. Prints each report as a line of JSON."""

import json
import sys

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from dog_iu.msg import Report
from sensor_msgs.msg import JointState
from vision_msgs.msg import Detection3DArray


def count(array):
    for status in array.status:
        if status.hardware_id == f"/{name}":
            counters.update({pair.key: pair.value for pair in status.values})


def show(report):
    line = {
        "round": report.round,
        "observed": report.observed,
        "taken_from_dds": int(counters.get("headings", 0)),
        "resolved": [e.round for e in report.estimates if e.state == e.RESOLVED],
        "received": [link.received for link in report.links],
        "delays": [link.delay for link in report.links if link.received],
    }
    print(json.dumps(line), flush=True)


rclpy.init()
name, counters = sys.argv[1], {}
node = rclpy.create_node(f"{name}_drivers", start_parameter_services=False)
frames = node.create_publisher(Detection3DArray, f"{name}/detections", 10)
node.create_subscription(
    JointState,
    f"{name}/pan_command",
    lambda command: frames.publish(Detection3DArray(header=command.header)),
    10,
)
node.create_subscription(Report, f"{name}/report", show, 1000)
node.create_subscription(DiagnosticArray, "/diagnostics", count, 100)
rclpy.spin(node)
