"""Files in MATLAB's layouts, from dictionaries, object arrays and record arrays."""

import h5py
import numpy as np
import scipy.io
import scipy.sparse


def cell(*items):
    array = np.empty((1, len(items)), object)
    for i, item in enumerate(items):
        array[0, i] = item
    return array


def struct_array(**fields):
    columns = {name: cell(*values) for name, values in fields.items()}
    array = np.empty(next(iter(columns.values())).shape, [(name, object) for name in columns])
    for name, column in columns.items():
        array[name] = column
    return array


def _compound(data):
    return (
        np.rec.fromarrays([data.real, data.imag], names="real,imag")
        if np.iscomplexobj(data)
        else data
    )


def _references(parent, name, items):
    store = parent.file.require_group("#refs#")
    references = []
    for item in items.T.flat:
        place = str(len(store))
        store[place + "_"] = 0  # reserves the number while inner cells are written
        references.append(_write(store, place, item).ref)
    table = np.array(references, h5py.ref_dtype).reshape(items.T.shape)
    return parent.create_dataset(name, data=table)


def _write(parent, name, value):
    if isinstance(value, scipy.io.matlab.MatlabObject):
        item, kind = parent.create_dataset(name, data=np.ones((1, 6), "u4")), value.classname
    elif isinstance(value, str):
        item, kind = parent.create_dataset(name, data=np.uint16([[ord(c)] for c in value])), "char"
    elif isinstance(value, dict):
        item, kind = parent.create_group(name), "struct"
        for field, inner in value.items():
            _write(item, field, inner)
    elif scipy.sparse.issparse(value):
        item, kind = parent.create_group(name), "double"
        item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        item.update(
            data=_compound(value.data), ir=np.uint64(value.indices), jc=np.uint64(value.indptr)
        )
    elif (value := np.atleast_2d(value)).dtype.names:
        item, kind = parent.create_group(name), "struct"
        for field in value.dtype.names:
            _references(item, field, value[field])
    elif value.dtype == object:
        item, kind = _references(parent, name, value), "cell"
    else:
        item, kind = parent.create_dataset(name, data=_compound(value.T)), "double"
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


def save_matlab_73(path, arrays):
    """As MATLAB does: a 512-byte header, reversed axes, and compound complex numbers."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            _write(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
