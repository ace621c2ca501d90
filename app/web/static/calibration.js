import { followResult } from "./result-plots.js";

followResult();
