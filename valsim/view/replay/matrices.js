// 4×4 matrices as 16 numbers, column by column, and vectors as 3.

const IDENTITY = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];
const RADIANS = Math.PI / 180;

function times(a, b) {
  return b.map((_, i) => [0, 1, 2, 3].reduce((sum, k) => sum + a[4 * k + (i % 4)] * b[i - (i % 4) + k], 0));
}

const shift = (x, y, z) => [...IDENTITY.slice(0, 12), x, y, z, 1];
const column = (matrix, index) => matrix.slice(4 * index, 4 * index + 3);
const along = (from, direction, length) => from.map((each, i) => each + length * direction[i]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

function aboutZ(degrees) {
  const sine = Math.sin(degrees * RADIANS), cosine = Math.cos(degrees * RADIANS);
  return [cosine, sine, 0, 0, -sine, cosine, 0, 0, ...IDENTITY.slice(8)];
}

// Returns four numbers: a projection's result is still to be divided by the last.
function applied(m, [x, y, z]) {
  return [0, 1, 2, 3].map((row) => m[row] * x + m[4 + row] * y + m[8 + row] * z + m[12 + row]);
}

// The last index from 0 to count - 1 whose time is not after this one, or -1.
function lastBefore(count, timeOf, time) {
  let low = 0, high = count;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(middle) <= time + 1e-6) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
