// The numbers that the page carries, and the levels of any place in them.
// A place is {station: index} or {cell: index}.
"use strict";

/** An array that packing.py wrote. */
class Packed {
  static async open({packed, width, step, unit}) {
    const text = atob(packed), compressed = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) compressed[i] = text.charCodeAt(i);
    const stream = new Response(compressed).body.pipeThrough(new DecompressionStream("deflate"));
    const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
    const count = bytes.length / 4, whole = new Int32Array(count);
    for (let i = 0, sum = 0; i < count; i++) {
      const unsigned = bytes[i] | (bytes[count + i] << 8) | (bytes[2 * count + i] << 16) | (bytes[3 * count + i] << 24);
      sum = ((i % width ? sum : 0) + ((unsigned >>> 1) ^ -(unsigned & 1))) | 0;
      whole[i] = sum + (i < width ? 0 : whole[i - width]);
    }
    return Object.assign(new Packed(), {whole, width, step, unit});
  }

  at(index, row = 0) {
    const steps = this.whole[row * this.width + index];
    if (steps === -(2 ** 31)) return NaN;
    return this.unit ? this.unit * Math.sinh(steps * this.step) : steps * this.step;
  }
}

async function unpackAll(holder) {
  for (const [key, value] of Object.entries(holder)) {
    if (typeof value?.packed === "string") holder[key] = await Packed.open(value);
    else if (value && typeof value === "object" && (!Array.isArray(value) || key === "variables")) await unpackAll(value);
  }
  return holder;
}

const isStation = (place) => "station" in place;

class Levels {
  constructor(data) {
    Object.assign(this, data);
    if (this.grid) {
      this.cellOfPixel = new Int32Array(this.grid.rows * this.grid.columns).fill(-1);
      this.grid.pixel.whole.forEach((pixel, cell) => (this.cellOfPixel[pixel] = cell));
    }
  }

  /** One of `parts` for a period of the tables, or at a station of the curves. NaN where there is none. */
  level(variable, place, period, part) {
    if (isStation(place)) {
      return variable.atStations.at(place.station, part * this.curvePeriods.length + this.curvePeriods.indexOf(period));
    }
    if (!variable.inCells) return NaN;
    const weights = variable.weights[this.periods.indexOf(period)];
    let level = 0;
    weights.forEach((weight, known) => {
      if (weight) level += weight * variable.inCells.at(place.cell, part * weights.length + known);
    });
    return variable.amount ? Math.max(level, 0) : level;
  }

  /** The estimate, the lower end, the upper end and so on. */
  row(variable, place, period) {
    const family = !isStation(place) && variable.inCells && this.familyOf(variable);
    return this.parts.map((_, part) =>
      family ? this.inOrder(family, place, period, part)[variable.name] : this.level(variable, place, period, part),
    );
  }

  familyOf(variable) {
    return this.families.find(({names}) => names.includes(variable.name));
  }

  named(name) {
    return this.variables.find((variable) => variable.name === name);
  }

  /** Levels by name, without any crossing of durations that interpolating the period brought. */
  inOrder({names, toDepth, fittingOrder, ratios}, place, period, part) {
    const depths = [], levels = {};
    fittingOrder.forEach((name, index) => {
      const factor = toDepth[names.indexOf(name)];
      let depth = factor * this.level(this.named(name), place, period, part);
      depths.forEach((other, earlier) => {
        if (other >= 0) depth = Math.min(Math.max(depth, other / ratios[earlier][index]), other * ratios[index][earlier]);
      });
      depths.push(depth);
      levels[name] = depth / factor;
    });
    return levels;
  }

  /** Complete years, the most extreme first. */
  observed(variable, place) {
    if (!isStation(place)) return [];
    const {station, year, value} = variable.observed, found = [];
    for (let i = station.whole.indexOf(place.station); i >= 0 && station.whole[i] === place.station; i++) {
      found.push({year: year.at(i), value: value.at(i)});
    }
    return found.sort((a, b) => (variable.minima ? a.value - b.value : b.value - a.value));
  }

  about(place) {
    const [sites, index] = isStation(place) ? [this.stations, place.station] : [this.grid, place.cell];
    const tidy = (value) => Number(value.toPrecision(10));
    return {
      onPage: [sites.onPage.at(index, 0), sites.onPage.at(index, 1)],
      coordinates: [0, 1].map((axis) => tidy(sites.coordinates.at(index, axis))),
      covariates: Object.entries(sites.covariates).map(([name, values]) => [name, tidy(values.at(index))]),
    };
  }

  notes(variable, place) {
    if (isStation(place)) {
      const held = variable.heldOut.whole.includes(place.station);
      return [held && "held out of the fit", variable.stationNotes[variable.stationNote.at(place.station)]].filter(Boolean);
    }
    const notes = Object.entries(this.grid.notes).filter(([, cells]) => cells.at(place.cell));
    return [variable.cellNote, ...notes.map(([note]) => note)].filter(Boolean);
  }

  cellAt([x, y]) {
    if (!this.grid) return null;
    const {step, top, rows, columns} = this.grid;
    const column = Math.floor(x / step), row = Math.floor((y - top) / step);
    const cell = column >= 0 && column < columns && row >= 0 && row < rows ? this.cellOfPixel[row * columns + column] : -1;
    return cell < 0 ? null : {cell};
  }

  /** Of the stations with records of the variable, with its distance on the page. */
  nearestStation(variable, [x, y]) {
    const {onPage} = this.stations;
    return nearest(variable.measured.whole, (station) => Math.hypot(onPage.at(station, 0) - x, onPage.at(station, 1) - y));
  }

  /** The cell that holds lon and lat, or x and y; null if they are off the map. */
  cellWith([east, north]) {
    if (!this.grid) return null;
    const {coordinates, pixel, step} = this.grid, radians = Math.PI / 180;
    const [cell, distance] = nearest(pixel.whole.keys(), (index) => {
      const x = coordinates.at(index, 0), y = coordinates.at(index, 1);
      if (!this.onGlobe) return Math.hypot(x - east, y - north);
      const across = Math.sqrt(Math.cos(y * radians) * Math.cos(north * radians)) * Math.sin(((x - east) * radians) / 2);
      return 2 * 6371 * Math.hypot(across, Math.sin(((y - north) * radians) / 2));
    });
    return distance <= 0.8 * step * this.unitsPerStep ? {cell} : null;
  }

  /** Every variable and period, with columns that `jlsgev predict` reads and writes. */
  csv(place) {
    const {coordinates, covariates} = this.about(place);
    const asText = (text) => `"${(/^(\s*[=+\-@]|[\t\r])/.test(text) ? "'" : "") + text.replaceAll('"', '""')}"`;
    const cell = (value) => (typeof value === "string" ? asText(value) : Number.isNaN(value) ? "" : value);
    const axes = this.onGlobe ? ["lon", "lat"] : ["x", "y"];
    const rows = [["station", ...axes, ...covariates.map(([name]) => name), "variable", "period", ...this.parts, "units", "note"]];
    const where = [isStation(place) ? this.stations.ids[place.station] : "", ...coordinates, ...covariates.map(([, value]) => value)];
    for (const variable of this.variables.filter((one) => isStation(place) || one.inCells)) {
      for (const period of this.periods) {
        const rounded = (level) => Number(variable.amount ? level.toPrecision(4) : level.toFixed(variable.decimals + 1));
        const notes = [...this.notes(variable, place), ...(period > variable.longestSound ? ["far beyond the span of the records"] : [])];
        rows.push([...where, variable.name, period, ...this.row(variable, place, period).map(rounded), variable.units, notes.join("; ")]);
      }
    }
    return rows.map((row) => row.map(cell).join(",") + "\n").join("");
  }
}

function nearest(indices, distanceOf) {
  let best = [-1, Infinity];
  for (const index of indices) {
    const distance = distanceOf(index);
    if (distance < best[1]) best = [index, distance];
  }
  return best;
}

/** Amounts get three digits, and other quantities the decimals that their intervals warrant. */
function formatLevel(variable, level) {
  if (!Number.isFinite(level)) return "–";
  const decimals = variable.amount && level ? 2 - Math.floor(Math.log10(Math.abs(level.toPrecision(3)))) : variable.decimals;
  const digits = Math.min(Math.max(decimals, 0), 12);
  return level.toLocaleString("en", {minimumFractionDigits: digits, maximumFractionDigits: digits});
}

const withUnits = (text, units) => (units ? `${text} (${units})` : text);
