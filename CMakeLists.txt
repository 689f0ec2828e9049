cmake_minimum_required(VERSION 3.20)
project(persistcov_ros)

include(cmake/interfaces.cmake)

if(NOT INTERFACES_ONLY)
  # Beside the generated persistcov_ros.msg, which rules out ament_python_install_package.
  install(DIRECTORY ${PROJECT_NAME} DESTINATION "${PYTHON_INSTALL_DIR}"
    PATTERN __pycache__ EXCLUDE)
  # As in the wheel: tf2_msgs is built from these on first use, where ROS 2 lacks it.
  install(DIRECTORY cmake DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}/share")
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
