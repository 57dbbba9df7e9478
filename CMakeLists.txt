cmake_minimum_required(VERSION 3.20)
project(dcc_fleet)

option(DCC_FLEET_VIEWER "Build the viewer node, which takes most of the build time" ON)
option(DCC_FLEET_COMMAND "Build the dcc_fleet command, with the solvers that it compares" ON)

if("$ENV{ROS_DISTRO}" STREQUAL "kilted")
  message(FATAL_ERROR "dcc_fleet cannot be built on Kilted, because r2r 0.9.7 refuses it. Use Jazzy.")
elseif("$ENV{ROS_DISTRO}" MATCHES "^(foxy|galactic|humble)$")
  message(FATAL_ERROR "dcc_fleet cannot be built on $ENV{ROS_DISTRO}, which lacks service_msgs and parts of "
    "the launch syntax. Use Jazzy.")
elseif(NOT "$ENV{ROS_DISTRO}" STREQUAL "jazzy")
  message(WARNING "dcc_fleet has been tried on Jazzy only, and ROS_DISTRO is '$ENV{ROS_DISTRO}'.")
endif()

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/AllocationStatus.msg
  msg/CarryStatus.msg
  msg/FleetActuators.msg
  msg/GripStatus.msg
  srv/SetFailure.srv
  DEPENDENCIES geometry_msgs std_msgs)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME})
ament_export_dependencies(rosidl_default_runtime)
ament_package()

# r2r reads this package's messages from the install prefix, so cargo runs after they are installed.
configure_file(cmake/install_nodes.cmake.in install_nodes.cmake @ONLY)
install(SCRIPT "${CMAKE_CURRENT_BINARY_DIR}/install_nodes.cmake")
