"""The rclpy nodes, message conversion, QoS and the description of the graph."""
