// The body beside its signals: over each camera's footage, and replayed in space.

import {nearest, rowAt} from "imusynth/curves";
import {bytesOf, element} from "imusynth/dom";
import {seriesOf} from "imusynth/packing";

const SPACE_PX = [560, 400], PX_PER_M = 165;

function line(pen, from, to, colour, width) {
  if (Number.isNaN(from[0] + to[0])) return;
  Object.assign(pen, {strokeStyle: colour, lineWidth: width, lineCap: "round"});
  pen.beginPath(); pen.moveTo(...from); pen.lineTo(...to); pen.stroke();
}

/** One row of a series as points of so many coordinates. */
function pointsAt({low}, row, size) {
  return Array.from({length: low.length / size}, (_, point) => low.slice(size * point, size * (point + 1)).map(column => column[row]));
}

class View {
  constructor([width, height], series, bones) {
    Object.assign(this, {series, bones, canvas: element("canvas", {width, height}), caption: element("figcaption")});
    this.figure = element("figure", {}, this.canvas, this.caption);
    this.pen = this.canvas.getContext("2d");
  }

  clear() {
    this.pen.clearRect(0, 0, this.canvas.width, this.canvas.height);
  }

  drawBody(points, width, colour) {
    for (const [a, b, own] of this.bones) line(this.pen, points[a], points[b], colour ?? own, width);
  }

  close() {}
}

/** The footage has one frame for each row of the series. A frame and its skeleton are only ever drawn together. */
class CameraView extends View {
  constructor(camera, series, bones) {
    super(camera.size, series, bones);
    this.camera = camera;
    if (!camera.footage) return;
    const src = URL.createObjectURL(new Blob([bytesOf(camera.footage)], {type: "video/webm"}));
    this.video = element("video", {src, muted: true, preload: "auto"});
    this.video.onloadeddata = () => this.seek();
    this.video.onseeked = () => (this.isSeeking = false, this.draw(this.sought), this.seek());
    this.video.onerror = () => (this.close(), this.draw(this.wanted));
  }

  show(t) {
    this.wanted = nearest(this.series.time, t);
    this.video ? this.seek() : this.draw(this.wanted);
  }

  /** The video's own `seeking` ends before `seeked` comes, and a seek begun in between would be taken for done. */
  seek() {
    if (!this.video?.readyState || this.isSeeking || this.sought === this.wanted) return;
    Object.assign(this, {sought: this.wanted, isSeeking: true});
    this.video.currentTime = (this.sought + 0.5) / this.camera.footage_hz;
  }

  draw(row) {
    const {pen, camera} = this, points = pointsAt(this.series, row, 2);
    this.clear();
    if (this.video) pen.drawImage(this.video, 0, 0, ...camera.size);
    this.drawBody(points, 2.5);
    Object.assign(pen, {fillStyle: "#fff", strokeStyle: "#000", lineWidth: 1});
    for (const [x, y] of points.slice(camera.joints).filter(([x]) => !Number.isNaN(x))) {
      pen.beginPath(); pen.arc(x, y, 2, 0, 2 * Math.PI); pen.fill(); pen.stroke();
    }
    const trouble = camera.footage && !this.video ? "; this browser cannot play WebM" : "";
    this.caption.textContent = `${camera.name} at ${this.series.time[row].toFixed(2)} s${camera.note}${trouble}`;
  }

  close() {
    if (!this.video) return;
    this.video.onseeked = this.video.onerror = this.video.onloadeddata = null;
    URL.revokeObjectURL(this.video.src);
    this.video = null;
  }
}

class SpaceView extends View {
  constructor(series, bones, heading = 0.6) {
    super(SPACE_PX, series, bones);
    this.heading = heading;
    this.canvas.className = "turnable";
    this.canvas.onpointermove = ({buttons, movementX}) => {
      if (buttons) this.heading -= movementX / 100, this.show(this.t);
    };
  }

  show(t) {
    const row = rowAt(this.series, this.t = t), pose = pointsAt(this.series, row, 3), [x0, y0, z0] = pose[0];
    const isSeen = row >= 0 && !Number.isNaN(x0);
    this.clear();
    this.caption.textContent = isSeen ? `Replay at ${this.series.time[row].toFixed(2)} s. Drag to turn it.` : "Not seen";
    if (!isSeen) return;
    const [cos, sin, lift] = [Math.cos(this.heading), Math.sin(this.heading), Math.max(0, y0 - 1.1) + Math.min(0, y0)];
    const onScreen = ([x, y, z]) => [
      SPACE_PX[0] / 2 + PX_PER_M * (cos * (x - x0) - sin * (z - z0)),
      0.84 * SPACE_PX[1] - PX_PER_M * (0.96 * (y - lift) - 0.28 * (sin * (x - x0) + cos * (z - z0))),
    ];
    const [x1, z1] = [Math.round(x0), Math.round(z0)];
    for (let step = -2; step <= 2; step += 0.5) {
      line(this.pen, onScreen([x1 + step, 0, z1 - 2]), onScreen([x1 + step, 0, z1 + 2]), "#c9d1da", 1);
      line(this.pen, onScreen([x1 - 2, 0, z1 + step]), onScreen([x1 + 2, 0, z1 + step]), "#c9d1da", 1);
    }
    this.drawBody(pose.map(([x, , z]) => onScreen([x, 0, z])), 2, "#b4bdc7");
    this.drawBody(pose.map(onScreen), 6);
  }
}

export async function viewsOf({cameras = [], replay}, colours) {
  if (!replay) return [];
  const bones = replay.bones.map(([a, b, side]) => [a, b, colours.sides[side]]);
  const filmed = await Promise.all(cameras.map(async camera => new CameraView(camera, await seriesOf(camera), bones)));
  return [...filmed, new SpaceView(await seriesOf(replay), bones, cameras[0]?.heading)];
}
