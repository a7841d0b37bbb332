-- The paper's sensor tables, under its names. Their rows are filled from the datasets that are held here.
-- Times are nanoseconds since 1970, and lists are JSON.

CREATE TABLE Position (
    id         TEXT PRIMARY KEY,
    datasetUri TEXT NOT NULL,
    agentUri   TEXT NOT NULL,
    timestamp  INTEGER NOT NULL,
    latitude   REAL NOT NULL,
    longitude  REAL NOT NULL,
    altitude   REAL NOT NULL,
    rotation   TEXT NOT NULL
) STRICT;
CREATE INDEX PositionByDataset ON Position (datasetUri);

CREATE TABLE Transformation (
    id          TEXT PRIMARY KEY,
    datasetUri  TEXT NOT NULL,
    agentUri    TEXT NOT NULL,
    timestamp   INTEGER NOT NULL,
    frameUri    TEXT NOT NULL,
    parentUri   TEXT NOT NULL,
    translation TEXT NOT NULL,
    rotation    TEXT NOT NULL
) STRICT;
CREATE INDEX TransformationByDataset ON Transformation (datasetUri);

CREATE TABLE CameraInfo (
    id              TEXT PRIMARY KEY,
    datasetUri      TEXT NOT NULL,
    sensorUri       TEXT NOT NULL,
    width           INTEGER NOT NULL,
    height          INTEGER NOT NULL,
    distortionModel TEXT NOT NULL,
    D               TEXT NOT NULL,
    K               TEXT NOT NULL
) STRICT;

CREATE TABLE CameraFrame (
    id          TEXT PRIMARY KEY,
    datasetUri  TEXT NOT NULL,
    sensorUri   TEXT NOT NULL,
    timestamp   INTEGER NOT NULL,
    frameId     TEXT NOT NULL,
    width       INTEGER NOT NULL,
    height      INTEGER NOT NULL,
    encoding    TEXT NOT NULL,
    step        INTEGER NOT NULL,
    compression TEXT NOT NULL,
    -- The dataset's file that holds the pixels, which are not stored a second time.
    file        TEXT NOT NULL
) STRICT;
CREATE INDEX CameraFrameByDataset ON CameraFrame (datasetUri);

CREATE TABLE LidarConfig (
    id             TEXT PRIMARY KEY,
    datasetUri     TEXT NOT NULL,
    angleMin       REAL NOT NULL,
    angleMax       REAL NOT NULL,
    angleIncrement REAL NOT NULL,
    timeIncrement  REAL NOT NULL,
    rangeMin       REAL NOT NULL,
    rangeMax       REAL NOT NULL
) STRICT;

CREATE TABLE LidarFrame (
    id          TEXT PRIMARY KEY,
    datasetUri  TEXT NOT NULL,
    sensorUri   TEXT NOT NULL,
    timestamp   INTEGER NOT NULL,
    frameId     TEXT NOT NULL,
    -- A LidarConfig's id.
    config      TEXT NOT NULL,
    ranges      TEXT NOT NULL,
    intensities TEXT NOT NULL
) STRICT;
CREATE INDEX LidarFrameByDataset ON LidarFrame (datasetUri);

-- One row for each patch of a cloud whose manifest is here. The patch is here too if blobs has its hash.
CREATE TABLE PointCloud (
    id         TEXT PRIMARY KEY,
    datasetUri TEXT NOT NULL,
    hash       BLOB NOT NULL,
    level      INTEGER NOT NULL,
    points     INTEGER NOT NULL,
    -- A cloud value that names the patch.
    patch      TEXT NOT NULL,
    -- WKT of the box around it.
    geometry   TEXT NOT NULL
) STRICT;

-- The datasets whose rows have been filled in.
CREATE TABLE tabulated (dataset TEXT PRIMARY KEY) STRICT;

-- The R2RML mappings that the user has added.
CREATE TABLE views (
    name    TEXT PRIMARY KEY,
    mapping TEXT NOT NULL
) STRICT;

-- In a database on a server, the id of the one agent whose store it is.
CREATE TABLE store_owner (agent TEXT PRIMARY KEY) STRICT;
