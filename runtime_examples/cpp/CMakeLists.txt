cmake_minimum_required(VERSION 3.18)
project(run_model CXX)

set(ONNXRUNTIME_ROOT "" CACHE PATH "An unpacked release of onnxruntime, with include/ and lib/")
find_path(ONNXRUNTIME_INCLUDE onnxruntime_cxx_api.h REQUIRED
          HINTS "${ONNXRUNTIME_ROOT}/include" PATH_SUFFIXES onnxruntime)
find_library(ONNXRUNTIME_LIBRARY onnxruntime REQUIRED HINTS "${ONNXRUNTIME_ROOT}/lib")

add_executable(run_model run_model.cpp)
target_compile_features(run_model PRIVATE cxx_std_17)
target_include_directories(run_model SYSTEM PRIVATE "${ONNXRUNTIME_INCLUDE}")
target_link_libraries(run_model PRIVATE "${ONNXRUNTIME_LIBRARY}")
