// Print a model's solution at one time as CSV.
#include <onnxruntime_cxx_api.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

using Given = std::map<std::string, std::string>;

// One of a live model's inputs, as given or else from its metadata. Each value fills an equal part.
template <typename Real>
std::vector<Real> data_for(Ort::Session &session, const std::string &name, size_t length, Given &given) {
    Ort::AllocatorWithDefaultOptions allocator;
    const auto own = session.GetModelMetadata().LookupCustomMetadataMapAllocated(
        ("lrnr.data." + name).c_str(), allocator);
    std::string text = given.count(name) ? given[name] : own ? own.get() : "";
    given.erase(name);
    std::replace(text.begin(), text.end(), ',', ' ');
    std::istringstream stream(text + ' ');  // So that only a blank, and no bad number, meets its end.
    std::vector<Real> values, spread(length);
    for (double value; stream >> std::ws, !stream.eof() && stream >> value;) values.push_back(Real(value));
    if (stream.fail() || values.empty() || values.size() > length) {
        throw std::invalid_argument("give " + name + ", with at most " + std::to_string(length) + " numbers");
    }
    for (size_t i = 0; i < length; i++) spread[i] = values[i * values.size() / length];
    return spread;
}

template <typename Real>
void print(Ort::Session &session, double first, double last, int points, double time, Given given) {
    std::vector<Real> x(points);
    for (int i = 0; i < points; i++) x[i] = Real(first + (last - first) * i / (points - 1));

    const auto memory = Ort::MemoryInfo::CreateCpu(OrtArenaAllocator, OrtMemTypeDefault);
    const std::vector<std::string> wanted = session.GetInputNames();
    std::vector<std::vector<Real>> arrays(wanted.size());
    std::vector<const char *> input_names;
    std::vector<Ort::Value> inputs;
    for (size_t i = 0; i < wanted.size(); i++) {
        const auto type = session.GetInputTypeInfo(i);
        const auto declared = type.GetTensorTypeAndShapeInfo();
        std::vector<int64_t> shape = declared.GetShape();
        if (wanted[i] == "x" && shape.size() == 1) {
            arrays[i] = x;
        } else if (wanted[i] == "t") {  // A grid takes each time once, and pairs one for each x.
            const bool pairs = std::string(declared.GetSymbolicDimensions()[0]) == "n";
            arrays[i].assign(pairs ? points : 1, Real(time));
        } else if (shape.size() == 2 && wanted[i] != "x") {
            arrays[i] = data_for<Real>(session, wanted[i], size_t(shape[1]), given);
            shape[0] = 1;  // The batch.
        } else {
            throw std::invalid_argument("the model must take x and t");
        }
        shape.back() = int64_t(arrays[i].size());
        input_names.push_back(wanted[i].c_str());
        inputs.push_back(Ort::Value::CreateTensor(memory, arrays[i].data(), arrays[i].size(),
                                                  shape.data(), shape.size()));
    }
    if (!given.empty()) throw std::invalid_argument("the model takes no data called " + given.begin()->first);

    const std::vector<std::string> outputs = session.GetOutputNames();
    std::vector<const char *> names;
    for (const auto &name : outputs) names.push_back(name.c_str());
    const auto results = session.Run(Ort::RunOptions{}, input_names.data(), inputs.data(),
                                     inputs.size(), names.data(), names.size());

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
    if (argc < 6 || std::stoi(argv[4]) < 2) throw std::invalid_argument("wrong arguments");
    Ort::Env environment(ORT_LOGGING_LEVEL_ERROR, "run_model");
    environment.DisableTelemetryEvents();
    Ort::Session session(environment, std::filesystem::path(argv[1]).c_str(), Ort::SessionOptions{});
    Given given;
    for (int i = 6; i < argc; i++) {
        const std::string text = argv[i];
        const size_t equals = text.find('=');
        given[text.substr(0, equals)] = text.substr(equals + 1);
    }

    const auto input = session.GetInputTypeInfo(0);
    const auto type = input.GetTensorTypeAndShapeInfo().GetElementType();
    const auto run = type == ONNX_TENSOR_ELEMENT_DATA_TYPE_DOUBLE ? print<double> : print<float>;
    run(session, std::stod(argv[2]), std::stod(argv[3]), std::stoi(argv[4]), std::stod(argv[5]), given);
    return 0;
} catch (const std::exception &error) {
    std::fprintf(stderr, "Error: %s\nUsage: run_model MODEL.onnx X_FIRST X_LAST POINTS TIME [NAME=V[,V...]]...\n",
                 error.what());
    return 2;
}
