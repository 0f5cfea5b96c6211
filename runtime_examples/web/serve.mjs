// Serve the page on loopback: node serve.mjs [PORT]. Port 0 takes a free one.
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";

const folders = {
  "": "./",
  "ort/": "./node_modules/onnxruntime-web/dist/",
  "models/": "../../models/exported/",
};
const types = {
  html: "text/html; charset=utf-8",
  css: "text/css",
  js: "text/javascript",
  mjs: "text/javascript",
  wasm: "application/wasm",
  onnx: "application/octet-stream",
};

const server = createServer(async (request, response) => {
  const path = request.url.split("?")[0].replace(/^\/$/, "/index.html");
  const [, folder = "", name, suffix] = path.match(/^\/(ort\/|models\/)?(\w[\w.-]*\.(\w+))$/) ?? [];
  try {
    if (!Object.hasOwn(types, suffix)) throw new Error("not served");
    const body = await readFile(new URL(folders[folder] + name, import.meta.url));
    response.writeHead(200, { "Content-Type": types[suffix] }).end(body);
  } catch {
    response.writeHead(404).end("Not found");
  }
});
server.on("error", (error) => {
  console.error(`${error.message}. Choose another port: npm start -- 8081`);
  process.exit(2);
});
server.listen(Number(process.argv[2] ?? 8080), "127.0.0.1", () => {
  console.log(`The page is at http://127.0.0.1:${server.address().port}  (Ctrl-C to stop)`);
});
