// Two painters with one interface: WebGL, and plain lines for a browser that has none.
// A figure is { points, normals }, three points to a triangle; without normals, two to a line.

const rgb = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16) / 255);

const VERTEX_SHADER = `
  attribute vec3 point, normal; uniform mat4 lens, view, model; varying vec3 facing;
  void main() {
    facing = (view * model * vec4(normal, 0.0)).xyz;
    gl_Position = lens * view * model * vec4(point, 1.0);
  }`;
const FRAGMENT_SHADER = `
  precision mediump float; uniform vec4 colour; uniform bool lit; varying vec3 facing;
  float from(vec3 light) { return max(dot(normalize(facing), normalize(light)), 0.0); }
  void main() {
    float light = lit ? 0.46 + 0.46 * from(vec3(-0.35, 0.9, 1.0)) + 0.21 * from(vec3(1.0, 0.1, 0.6)) : 1.0;
    gl_FragColor = vec4(colour.rgb * light, 1.0) * colour.a;
  }`;

function glPainter(gl) {
  const program = gl.createProgram(), buffers = new WeakMap();
  for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  for (const feature of [gl.DEPTH_TEST, gl.CULL_FACE, gl.BLEND, gl.POLYGON_OFFSET_FILL]) gl.enable(feature);
  gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
  gl.polygonOffset(1, 1);
  const uniform = (name) => gl.getUniformLocation(program, name);

  function feed(name, numbers) {
    const known = buffers.has(numbers), place = gl.getAttribLocation(program, name);
    if (!known) buffers.set(numbers, gl.createBuffer());
    gl.bindBuffer(gl.ARRAY_BUFFER, buffers.get(numbers));
    if (!known) gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(numbers), gl.STATIC_DRAW);
    gl.enableVertexAttribArray(place);
    gl.vertexAttribPointer(place, 3, gl.FLOAT, false, 0, 0);
  }

  return {
    begin(lens, view) {
      gl.viewport(0, 0, gl.canvas.width, gl.canvas.height);
      gl.depthMask(true);
      gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
      gl.uniformMatrix4fv(uniform("lens"), false, lens);
      gl.uniformMatrix4fv(uniform("view"), false, view);
    },
    paint({ points, normals }, model, colour, { lit = false, opacity = 1, count = points.length / 3 } = {}) {
      feed("point", points);
      feed("normal", normals || points);
      gl.uniformMatrix4fv(uniform("model"), false, model);
      gl.uniform4f(uniform("colour"), ...colour, opacity);
      gl.uniform1i(uniform("lit"), lit);
      gl.depthMask(opacity === 1);
      gl.drawArrays(normals ? gl.TRIANGLES : gl.LINES, 0, count);
    },
  };
}

function linePainter(context) {
  let projection = IDENTITY;
  return {
    linesOnly: true,
    begin(lens, view) {
      projection = times(lens, view);
      context.clearRect(0, 0, context.canvas.width, context.canvas.height);
    },
    paint({ points }, model, colour, { count = points.length / 3 } = {}) {
      const whole = times(projection, model), { width, height } = context.canvas;
      context.strokeStyle = `rgb(${colour.map((each) => 255 * each).join(" ")})`;
      context.beginPath();
      for (let at = 0; at < 3 * count; at += 6) {
        const ends = [at, at + 3].map((first) => applied(whole, points.slice(first, first + 3)));
        if (ends.some((end) => end[3] <= 0)) continue;
        const [from, to] = ends.map(([x, y, , w]) => [((x / w + 1) * width) / 2, ((1 - y / w) * height) / 2]);
        context.moveTo(...from);
        context.lineTo(...to);
      }
      context.stroke();
    },
  };
}

function painterFor(canvas) {
  // Software renderers give smoothed lines a wrong depth. The canvas has extra pixels instead.
  const gl = canvas.getContext("webgl", { antialias: false, preserveDrawingBuffer: true });
  return gl ? glPainter(gl) : linePainter(canvas.getContext("2d"));
}
