// Print a model's solution at one time as CSV.
#include <onnxruntime_cxx_api.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

using Given = std::map<std::string, std::string>;

double number(const std::string &text, const std::string &complaint) {
    char *end;
    const double value = std::strtod(text.c_str(), &end);
    if (text.empty() || *end || !std::isfinite(value)) throw std::invalid_argument(complaint);
    return value;
}

std::string metadata(Ort::Session &session, const std::string &key) {
    Ort::AllocatorWithDefaultOptions allocator;
    const auto text = session.GetModelMetadata().LookupCustomMetadataMapAllocated(key.c_str(), allocator);
    return text ? text.get() : "";
}

// The one number that is needed of the JSON in lrnr.usage.
double final_time(Ort::Session &session) {
    const std::string usage = metadata(session, "lrnr.usage"), key = "\"final_time\":";
    if (usage.find(key) == std::string::npos) throw std::invalid_argument("it was not written by lrnr-export");
    return std::stod(usage.substr(usage.find(key) + key.size()));
}

// One of a live model's inputs, as given or else from its metadata. Each value holds for an equal
// part of the whole, and each cell or step takes their mean.
template <typename Real>
std::vector<Real> data_for(Ort::Session &session, const std::string &name, size_t length, Given &given) {
    std::string text = given.count(name) ? given[name] : metadata(session, "lrnr.data." + name);
    given.erase(name);
    std::replace(text.begin(), text.end(), ' ', ',');
    std::istringstream stream(text + ',');
    std::vector<double> values;
    for (std::string word; std::getline(stream, word, ',');) {
        values.push_back(number(word, "give " + name + " as numbers between commas"));
    }
    // On a scale of n·length, value j lies from j·length on, and step i from i·n.
    const size_t n = values.size();
    std::vector<double> means(length);
    for (size_t at = 0, next; at < n * length; at = next) {
        next = std::min((at / length + 1) * length, (at / n + 1) * n);
        means[at / n] += values[at / length] * (double(next - at) / double(n));
    }
    return {means.begin(), means.end()};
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

    if (std::isnan(*results[0].template GetTensorData<Real>())) {
        throw std::invalid_argument("no state carries these flows. Lower them, or build the model with a wider range");
    }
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
    if (argc < 6) throw std::invalid_argument("give a model and four numbers");
    const auto argument = [&](int i) { return number(argv[i], std::string(argv[i]) + " is not a number"); };
    const double points = argument(4), time = argument(5);
    if (points < 2 || points > 1e9 || points != int(points)) throw std::invalid_argument("give two or more points");
    Ort::Env environment(ORT_LOGGING_LEVEL_ERROR, "run_model");
    environment.DisableTelemetryEvents();
    Ort::Session session(environment, std::filesystem::path(argv[1]).c_str(), Ort::SessionOptions{});
    if (const double last = final_time(session); time < 0 || time > last) {
        throw std::invalid_argument("the model holds for times from 0 to " + std::to_string(last));
    }
    Given given;
    for (int i = 6; i < argc; i++) {
        const std::string text = argv[i];
        const size_t equals = text.find('=');
        given[text.substr(0, equals)] = text.substr(equals + 1);
    }

    const auto input = session.GetInputTypeInfo(0);
    const auto type = input.GetTensorTypeAndShapeInfo().GetElementType();
    const auto run = type == ONNX_TENSOR_ELEMENT_DATA_TYPE_DOUBLE ? print<double> : print<float>;
    run(session, argument(2), argument(3), int(points), time, given);
    return 0;
} catch (const std::exception &error) {
    std::fprintf(stderr, "Error: %s\nUsage: run_model MODEL.onnx X_FIRST X_LAST POINTS TIME [NAME=V[,V...]]...\n",
                 error.what());
    return 2;
}
