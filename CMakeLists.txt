cmake_minimum_required(VERSION 3.16)
project(dog_iu)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)
include(cmake/r2r.cmake)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces std_msgs)

# CMake refuses to export an include folder that lies in the source tree, as NumPy's does when ROS is
# in .runtime. Packages that use these messages find Python and NumPy for themselves.
set(python_bindings ${PROJECT_NAME}__rosidl_generator_py)
if(TARGET ${python_bindings})
  get_target_property(folders ${python_bindings} INTERFACE_INCLUDE_DIRECTORIES)
  set_property(TARGET ${python_bindings}
    PROPERTY INTERFACE_INCLUDE_DIRECTORIES "$<BUILD_INTERFACE:${folders}>")
endif()

r2r_install_executables(
  EXECUTABLES camera_node target_node scorer_node onvif_node dog-iu
  MESSAGES ${messages}
  TYPES
    diagnostic_msgs/msg/DiagnosticArray
    geometry_msgs/msg/PointStamped
    geometry_msgs/msg/PoseArray
    geometry_msgs/msg/Twist
    rosgraph_msgs/msg/Clock
    sensor_msgs/msg/CameraInfo
    sensor_msgs/msg/Image
    sensor_msgs/msg/JointState
    std_msgs/msg/Float64
    std_msgs/msg/Float64MultiArray
    std_srvs/srv/SetBool
    tf2_msgs/msg/TFMessage
    trajectory_msgs/msg/JointTrajectory
    vision_msgs/msg/Detection2DArray
    vision_msgs/msg/Detection3DArray
    visualization_msgs/msg/MarkerArray
)

# A link, not a copy, because `dog-iu up` looks for the nodes beside the real file.
install(CODE [[
  set(bin "$ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}/bin")
  file(MAKE_DIRECTORY "${bin}")
  file(CREATE_LINK ../lib/dog_iu/dog-iu "${bin}/dog-iu" SYMBOLIC)
]])
install(PROGRAMS relay/relay_node.py DESTINATION lib/${PROJECT_NAME} RENAME relay_node)
install(PROGRAMS examples/detector_node.py DESTINATION lib/${PROJECT_NAME} RENAME detector_node)
install(PROGRAMS scripts/with_display DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY config launch rviz DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
