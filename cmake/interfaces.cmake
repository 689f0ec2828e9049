# Generates the project's msg/ and srv/, which may use the packages in `message_dependencies`.

option(INTERFACES_ONLY "Only the messages' Python bindings, for a package that pip installed" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

if(INTERFACES_ONLY)
  # Python needs none of the C++ bindings, which are most of the build time.
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]+_cpp:")
endif()

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${message_dependencies})

# For a unity build: each message's description has static names that the next one repeats.
get_target_property(descriptions ${PROJECT_NAME}__rosidl_generator_c SOURCES)
list(FILTER descriptions INCLUDE REGEX "__description\\.c$")
set_source_files_properties(${descriptions} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# CMake refuses to export a folder that lies in the source tree, as .venv's numpy does.
set(target ${PROJECT_NAME}__rosidl_generator_py)
get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
list(FILTER folders EXCLUDE REGEX "/site-packages/")
set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")

# The ROS wheels on PyPI name include folders of the machine that built them. An official
# install names none that is missing, so this changes nothing there.
foreach(package builtin_interfaces geometry_msgs service_msgs std_msgs)
  set(target ${package}::${package}__rosidl_generator_py)
  if(TARGET ${target})
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    set(present "")
    foreach(folder IN LISTS folders)
      if(EXISTS "${folder}")
        list(APPEND present "${folder}")
      endif()
    endforeach()
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${present}")
  endif()
endforeach()
