cmake_minimum_required(VERSION 3.20)
project(tf2_msgs)

find_package(geometry_msgs REQUIRED)
set(message_dependencies geometry_msgs)
include(../interfaces.cmake)

ament_package()
