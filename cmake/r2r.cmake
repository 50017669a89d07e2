# Builds r2r nodes in the package that defines their messages.
#
# r2r generates its bindings from installed interface packages, and this one is not installed until
# the nodes are built. So cargo runs through a wrapper, cargo-ros in the build folder, that shows it
# the generated headers and libraries as if they were.

# r2r_install_executables(EXECUTABLES <name>... MESSAGES <file>... TYPES <package/msg/Name>...)
#
# Call it after rosidl_generate_interfaces(). TYPES are the other packages' messages and services
# that the nodes use. Only these and what they nest get bindings, which take long to compile.
function(r2r_install_executables)
  cmake_parse_arguments(PARSE_ARGV 0 ARG "" "" "EXECUTABLES;MESSAGES;TYPES")
  _r2r_find_cargo()

  set(stage "${PROJECT_BINARY_DIR}/r2r")
  set(libraries generator_c typesupport_c typesupport_introspection_c)
  list(TRANSFORM libraries PREPEND ${PROJECT_NAME}__rosidl_)
  set_target_properties(${libraries} PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${stage}/lib")
  _r2r_find_types(types prefixes ${ARG_TYPES})
  _r2r_stage_types(idl_packages "${stage}" "${ARG_MESSAGES}" "${types}")
  string(JOIN ":" prefix_path "${stage}" ${prefixes})

  set(target_dir "${PROJECT_BINARY_DIR}/target")
  configure_file(cmake/cargo-ros.sh.in cargo-ros @ONLY)
  string(TOLOWER "${CMAKE_BUILD_TYPE}" build_type)
  if(build_type STREQUAL "debug")
    set(profile dev)
    set(output "${target_dir}/debug")
  else()
    set(profile release)
    set(output "${target_dir}/release")
  endif()

  # It always runs: cargo knows best what is out of date. Progress would go to standard error, which
  # colcon reports as a problem.
  add_custom_target(cargo ALL
    COMMAND "${PROJECT_BINARY_DIR}/cargo-ros"
      build --quiet --locked --features ros --profile ${profile}
    COMMENT "Building the nodes with cargo (${profile} profile)"
    VERBATIM
  )
  add_dependencies(cargo ${libraries})

  list(TRANSFORM ARG_EXECUTABLES PREPEND "${output}/")
  install(PROGRAMS ${ARG_EXECUTABLES} DESTINATION lib/${PROJECT_NAME})
endfunction()

# An old cargo fails on the manifest's edition before it reads the version that is asked for.
function(_r2r_find_cargo)
  file(STRINGS Cargo.toml line REGEX "^rust-version")
  string(REGEX MATCH "[0-9.]+" needed "${line}")
  find_program(CARGO cargo HINTS ENV PATH PATHS "$ENV{HOME}/.cargo/bin")
  if(CARGO)
    execute_process(COMMAND "${CARGO}" --version
      WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" OUTPUT_VARIABLE banner)
    string(REGEX MATCH "[0-9.]+" found "${banner}")
  endif()
  if(NOT found OR found VERSION_LESS needed)
    set(cargo "${CARGO} ${found}")
    unset(CARGO CACHE)
    message(FATAL_ERROR "Rust ${needed} or later is needed (found: ${cargo}): install it with rustup")
  endif()
endfunction()

# r2r lists a package's types by the names of its .idl files, and keeps its bindings until that
# package's path changes. So the path holds a hash of the other packages' types, and of this one's
# definitions without their comments. The result is the packages' CMake folders, as r2r wants them.
function(_r2r_stage_types result stage messages types)
  string(SHA1 hash "${types}")
  foreach(message IN LISTS messages)
    file(READ "${message}" text)
    string(REGEX REPLACE "[ \t]*#[^\n]*" "" text "${text}")
    string(REGEX REPLACE "\n+" "\n" text "\n${text}")
    string(SHA1 hash "${hash}${message}${text}")
    get_filename_component(name "${message}" NAME_WE)
    list(APPEND types "${PROJECT_NAME}/msg/${name}")
  endforeach()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${messages})

  file(REMOVE_RECURSE "${stage}/share")
  set(folders "")
  foreach(type IN LISTS types)
    file(WRITE "${stage}/share/${hash}/${type}.idl" "")
    string(REGEX MATCH "^[^/]+" package "${type}")
    list(APPEND folders "${stage}/share/${hash}/${package}/cmake")
  endforeach()
  list(REMOVE_DUPLICATES folders)
  string(JOIN ":" folders ${folders})
  set(${result} "${folders}" PARENT_SCOPE)
endfunction()

# The given types, those that r2r needs for itself, and all that they nest; and the prefixes to
# search for their headers and libraries.
function(_r2r_find_types types_result prefixes_result)
  set(pending ${ARGN})
  # r2r's own code uses these two packages, and the ones that they depend on.
  foreach(needed IN ITEMS action_msgs rcl_interfaces)
    find_package(${needed} REQUIRED)
    foreach(package IN ITEMS ${needed} ${${needed}_RECURSIVE_DEPENDENCIES})
      foreach(file IN LISTS ${package}_IDL_FILES)
        string(REGEX REPLACE "\\.idl$" "" type "${package}/${file}")
        list(APPEND pending "${type}")
      endforeach()
    endforeach()
  endforeach()

  # Leaving out an earlier installation of this package keeps r2r from being rebuilt just because
  # the workspace has been sourced. A merged prefix comes back below, if it holds a dependency.
  string(REPLACE ":" ";" prefixes "$ENV{AMENT_PREFIX_PATH}")
  list(REMOVE_DUPLICATES prefixes)
  list(REMOVE_ITEM prefixes "${CMAKE_INSTALL_PREFIX}" "")
  set(types "")
  while(pending)
    list(POP_FRONT pending type)
    if(type IN_LIST types)
      continue()
    endif()
    list(APPEND types "${type}")
    string(REGEX MATCH "^[^/]+" package "${type}")
    if(NOT ${package}_FOUND)
      find_package(${package} REQUIRED)
    endif()
    get_filename_component(prefix "${${package}_DIR}/../../.." ABSOLUTE)
    if(NOT prefix IN_LIST prefixes)
      list(PREPEND prefixes "${prefix}")
    endif()
    file(STRINGS "${prefix}/share/${type}.idl" nested REGEX "^#include ")
    list(TRANSFORM nested REPLACE "^#include .(.*)\\.idl.$" "\\1")
    list(APPEND pending ${nested})
  endwhile()
  list(SORT types)
  set(${types_result} "${types}" PARENT_SCOPE)
  set(${prefixes_result} "${prefixes}" PARENT_SCOPE)
endfunction()
