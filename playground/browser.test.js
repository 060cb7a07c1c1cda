// Tests the built page in Chromium. The files are imported into one process so that they share one browser.

import "./tests/page.js";
import "./tests/fields.js";
import "./tests/yard.js";
import "./tests/plot.js";
import "./tests/layout.js";
