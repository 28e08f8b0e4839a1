"""Read the files out.* in the current folder with SciPy, and write them again as py.* in many forms."""
import numpy as np
import scipy.io
import scipy.sparse as sp


def main() -> None:
    model = scipy.io.loadmat("out.mat")
    s, d = model["S"], model["D"]
    old = scipy.io.loadmat("out.mat4")
    for dense in (old["D"], np.load("out.npz")["D"], np.load("out.npy"), scipy.io.mmread("out.mtx"),
                  np.loadtxt("out.txt"), np.loadtxt("out.csv", delimiter=",")):
        np.testing.assert_array_equal(dense, d)
    for other in (old["S"], sp.load_npz("sparse.npz"), scipy.io.mmread("out.S.mtx")):
        np.testing.assert_array_equal(other.toarray(), s.toarray())

    both = {"S": s, "D": d, "note": "text"}
    scipy.io.savemat("py.both.v4", both, format="4")
    scipy.io.savemat("py.both.v5", both | {"cell": np.array([1, "x"], dtype=object)})
    scipy.io.savemat("py.both.v7", {"sys": both}, do_compression=True)
    np.save("py.D.c.npy", np.ascontiguousarray(d))
    np.save("py.D.f.npy", np.asfortranarray(d).astype(">f8"))
    np.savez_compressed("py.D.npz", D=d, note="text")
    np.savetxt("py.D.txt.gz", d, header="a b c")
    scipy.io.mmwrite("py.D.mtx", d, precision=17)
    scipy.io.mmwrite("py.S.mtx", s, precision=17)
    for form in (s.tocsr(), s.tocsc(), s.tocoo(), s.todia(), s.tobsr((2, 3))):
        sp.save_npz(f"py.S.{form.format}.npz", form)


if __name__ == "__main__":
    main()
