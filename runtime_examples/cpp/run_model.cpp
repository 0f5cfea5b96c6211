// Print a model's solution at one time as CSV: run_model MODEL.onnx X_FIRST X_LAST POINTS TIME
#include <onnxruntime_cxx_api.h>

#include <cstdio>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <vector>

template <typename Real>
void print(Ort::Session &session, double first, double last, int points, double time) {
    std::vector<Real> x(points);
    for (int i = 0; i < points; i++) x[i] = Real(first + (last - first) * i / (points - 1));
    // A grid model takes each time once. A pairs model, whose outputs are flat, has one for each x.
    const auto output = session.GetOutputTypeInfo(0);
    const bool pairs = output.GetTensorTypeAndShapeInfo().GetDimensionsCount() == 1;
    std::vector<Real> t(pairs ? points : 1, Real(time));

    const auto memory = Ort::MemoryInfo::CreateCpu(OrtArenaAllocator, OrtMemTypeDefault);
    std::vector<Ort::Value> inputs;
    for (auto *values : {&x, &t}) {
        const int64_t length = int64_t(values->size());
        inputs.push_back(Ort::Value::CreateTensor(memory, values->data(), values->size(), &length, 1));
    }
    const char *input_names[] = {"x", "t"};
    const std::vector<std::string> outputs = session.GetOutputNames();
    std::vector<const char *> names;
    for (const auto &name : outputs) names.push_back(name.c_str());
    const auto results =
        session.Run(Ort::RunOptions{}, input_names, inputs.data(), 2, names.data(), names.size());

    std::printf("x");
    for (const char *name : names) std::printf(",%s", name);
    for (int i = 0; i < points; i++) {
        std::printf("\n%.17g", double(x[i]));
        for (const auto &result : results) {
            std::printf(",%.17g", double(result.template GetTensorData<Real>()[i]));
        }
    }
    std::printf("\n");
}

int main(int argc, char **argv) try {
    if (argc != 6 || std::stoi(argv[4]) < 2) throw std::invalid_argument("wrong arguments");
    Ort::Env environment(ORT_LOGGING_LEVEL_ERROR, "run_model");
    environment.DisableTelemetryEvents();
    Ort::Session session(environment, std::filesystem::path(argv[1]).c_str(), Ort::SessionOptions{});
    if (session.GetInputCount() != 2) throw std::invalid_argument("the model must take x and t");

    const auto input = session.GetInputTypeInfo(0);
    const auto type = input.GetTensorTypeAndShapeInfo().GetElementType();
    const auto run = type == ONNX_TENSOR_ELEMENT_DATA_TYPE_DOUBLE ? print<double> : print<float>;
    run(session, std::stod(argv[2]), std::stod(argv[3]), std::stoi(argv[4]), std::stod(argv[5]));
    return 0;
} catch (const std::exception &error) {
    std::fprintf(stderr, "Error: %s\nUsage: run_model MODEL.onnx X_FIRST X_LAST POINTS TIME\n",
                 error.what());
    return 2;
}
