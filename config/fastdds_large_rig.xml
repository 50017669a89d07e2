<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS settings for a large rig that uses a discovery server. The nodes take the default
     profile, and the server takes the one named `server`. docs/large-rigs.md gives the steps. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <!-- When many nodes start together, the usual 208 KiB buffer loses most of what they tell the
       server. Linux grants no more than net.core.rmem_max. -->
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>udp</transport_id>
      <type>UDPv4</type>
      <receiveBufferSize>4194304</receiveBufferSize>
    </transport_descriptor>
  </transport_descriptors>

  <participant profile_name="node" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>udp</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin>
        <discovery_config>
          <clientAnnouncementPeriod><sec>2</sec></clientAnnouncementPeriod>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>

  <participant profile_name="server">
    <rtps>
      <userTransports>
        <transport_id>udp</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin>
        <discovery_config>
          <clientAnnouncementPeriod><sec>2</sec></clientAnnouncementPeriod>
          <discoveryProtocol>SERVER</discoveryProtocol>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>

  <!-- Every ROS process tells every other the names of its nodes, on this topic. Past about 70
       processes that traffic fills two cores. A reader that asks for exclusive ownership matches no
       writer, so these nodes hear no names. They still give their own to tools that ask. -->
  <data_reader profile_name="ros_discovery_info">
    <qos>
      <ownership>
        <kind>EXCLUSIVE</kind>
      </ownership>
    </qos>
  </data_reader>
</profiles>
